// Teams and their members. PostgreSQL decides who may do what: see db/schema/membership.ts.
import { SERVICE_ID, SERVICE_TEAM } from '../../src/access/principals.ts'
import { ADMIN_ROLE } from '../../src/access/roles.ts'
import { NOBODY, type Standing, noSuchTeam } from '../../src/access/standing.ts'
import type { Member, Team } from '../../src/access/team-types.ts'
import { type TeamId, type UserId, isUuid, parseId, teams } from '../../src/id.ts'
import { newId } from '../../src/new-id.ts'
import { fault, invalid, invalidAt } from '../../src/problem.ts'
import { describeFields } from '../../src/schema/field.ts'
import { parseObject } from '../../src/schema/input.ts'
import { Type } from '../../src/schema/type.ts'
import { VOUCHED_ADMIN } from '../connection/preamble.ts'
import type { OpenSession, ReadSession } from '../connection/session.ts'
import { Query, type Select } from '../sql/query.ts'
import { type Sql, arrayParameter, sql } from '../sql/sql.ts'
import type { IdRange } from './id-pages.ts'
import { REFUSALS, perform } from './refusals.ts'

/** `service` stands for the service's own team. */
export function parseTeam(name: string, text: unknown): TeamId {
  if (text === 'service') return SERVICE_TEAM
  if (isUuid(text)) return parseId(teams, text)
  throw invalidAt(name, "must be a team's id, or `service`")
}

export const TEAM_NAME = describeFields(
  { name: Type.String({ minLength: 1, maxLength: 200, pattern: '\\S', examples: ['Research'] }) },
  'team',
)

export const MEMBER_ROLES = describeFields(
  {
    roles: Type.Array(Type.String({ maxLength: 48 }), { maxItems: 200, examples: [[ADMIN_ROLE]] }),
  },
  'member',
)

/** It names no team, since a writer who does holds that team against being deleted. */
export function managerOf(user: UserId, vouched: readonly string[] = []): Standing {
  return {
    actor: user,
    user,
    titles: [],
    vouched: vouched.includes(ADMIN_ROLE) ? [VOUCHED_ADMIN] : [],
  }
}

/** The service, which manages every team and every user. */
export const OVERSEER: Standing = { actor: SERVICE_ID, user: NOBODY, titles: [], isService: true }

const TEAMS = Query.select(
  [sql`id`, sql`name`, sql`to_json(coalesce(typestate.roles_in(id), '{}'))`],
  sql`typestate.teams`,
)

const membersOf = (team: TeamId): Query<Select> =>
  Query.select(
    [sql`member`, sql`(select name from typestate.users where id = member)`, sql`to_json(roles)`],
    sql`typestate.members`,
  ).where(sql`team = ${team}`)

async function read<T extends Team | Member>(
  session: ReadSession,
  query: Query<Select>,
): Promise<T[]> {
  const rows = await session.run(query)
  // The query decides whose ids they are.
  return rows.map(
    ([id, name, roles]) => ({ id, name, roles: JSON.parse(String(roles)) as unknown }) as T,
  )
}

function within(query: Query<Select>, id: Sql, { after, limit }: IdRange): Query<Select> {
  return (after ? query.where(sql`${id} > ${after}`) : query).orderBy([id]).limit(limit)
}

export async function getTeam(session: ReadSession, id: TeamId): Promise<Team> {
  const [team] = await read<Team>(session, TEAMS.where(sql`id = ${id}`))
  if (!team) throw noSuchTeam(id)
  return team
}

/** The service's team is among a user's if they have roles in it, stored or `vouched` for. */
export async function listTeams(
  session: ReadSession,
  range: IdRange,
  { only, vouched = [] }: { only?: TeamId | undefined; vouched?: readonly string[] } = {},
): Promise<Team[]> {
  let query = only ? TEAMS.where(sql`id = ${only}`) : TEAMS
  if (!session.standing.isService) {
    const all = Query.select([sql`team`], sql`typestate.members`).where(
      sql`member = ${session.user}`,
    )
    // Cut to a page first: a join would ask the policy about every team that the user is in.
    const joined = within(only ? all.where(sql`team = ${only}`) : all, sql`team`, range)
    const vouchedFor = sql`select ${SERVICE_ID}::uuid where ${vouched.length > 0}`
    query = query.where(sql`id in ((${joined.toSql()}) union all ${vouchedFor})`)
  }
  return (await read<Team>(session, within(query, sql`id`, range))).map((team) =>
    team.id === SERVICE_TEAM ? { ...team, roles: [...new Set([...team.roles, ...vouched])] } : team,
  )
}

export function listMembers(session: ReadSession, team: TeamId, range: IdRange): Promise<Member[]> {
  return session.atomically(async (tx) => {
    const asked = sql`typestate.refusal_in(${team}, ${team === SERVICE_TEAM})`
    await perform(tx, asked, { team })
    return read(tx, within(membersOf(team), sql`member`, range))
  })
}

export async function createTeam(
  session: OpenSession,
  body: unknown,
  admin = session.user,
): Promise<Team> {
  const team = newId(teams)
  await perform(session, sql`typestate.create_team(${team}, ${nameIn(body)}, ${admin})`, {
    user: admin,
  })
  return getTeam(session, team)
}

export async function renameTeam(session: OpenSession, team: TeamId, body: unknown): Promise<Team> {
  await perform(session, sql`typestate.rename_team(${team}, ${nameIn(body)})`, { team })
  return getTeam(session, team)
}

function nameIn(body: unknown): string {
  return String(parseObject(TEAM_NAME, body).name)
}

/** Its members and tokens go with it. Its events may be too many, and are for `finishDeletion`. */
export function deleteTeam(session: OpenSession, team: TeamId): Promise<void> {
  return perform(session, sql`typestate.delete_team(${team})`, { team })
}

/** A member may keep a role that is no longer `known`, so that what was read can be sent back. */
export async function setMember(
  session: OpenSession,
  team: TeamId,
  user: UserId,
  body: unknown,
  known: readonly string[],
): Promise<Member> {
  const given = parseObject(MEMBER_ROLES, body).roles as string[] // Just checked against its fields.
  const member = membersOf(team).where(sql`member = ${user}`)
  const [before] = await read<Member>(session, member)
  const index = given.findIndex((role) => !known.includes(role) && !before?.roles.includes(role))
  if (index >= 0) throw invalid([fault(['roles', index], `must be one of ${known.join(', ')}`)])
  const roles = arrayParameter([...new Set(given)])
  await perform(session, sql`typestate.set_member(${team}, ${user}, ${roles})`, { team, user })
  const [after] = await read<Member>(session, member)
  if (!after) throw REFUSALS.notMember({ user })
  return after
}

export function removeMember(session: OpenSession, team: TeamId, user: UserId): Promise<void> {
  return perform(session, sql`typestate.set_member(${team}, ${user}, null)`, { team, user })
}

/** Makes a user the admin of the service's team, for good. */
export function appointAdmin(session: OpenSession, user: UserId): Promise<void> {
  return perform(session.as(OVERSEER), sql`typestate.appoint_admin(${user})`, { user })
}
