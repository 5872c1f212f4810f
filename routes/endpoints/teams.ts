import { finishDeletion } from '../../db/accounts/erase.ts'
import { pageById } from '../../db/accounts/id-pages.ts'
import {
  MEMBER_ROLES,
  TEAM_NAME,
  createTeam,
  deleteTeam,
  listMembers,
  listTeams,
  managerOf,
  parseTeam,
  removeMember,
  renameTeam,
  setMember,
} from '../../db/accounts/teams.ts'
import type { OpenSession, ReadSession } from '../../db/connection/session.ts'
import { rolesOf } from '../../src/access/across.ts'
import { type Catalog, sharesRecords } from '../../src/catalog.ts'
import { type TeamId, type UserId, parseId, users } from '../../src/id.ts'
import { Problem } from '../../src/problem.ts'
import { describeFields } from '../../src/schema/field.ts'
import { Type } from '../../src/schema/type.ts'
import { requireWithin } from '../auth/standing.ts'
import { type Answer, type Call, type Endpoint, json } from '../endpoint.ts'
import type { IdempotentSession } from '../idempotency.ts'
import { input, named, object, pageOf } from '../openapi/schemas.ts'
import { PAGING } from './list.ts'

const WITH_ROLES = {
  id: { type: 'string', format: 'uuid' },
  name: { type: 'string' },
  roles: { type: 'array', items: { type: 'string' } },
} as const
const TEAM = named('Team', object(WITH_ROLES))
const MEMBER = named('TeamMember', object(WITH_ROLES))
const NAME = named('TeamInput', input(TEAM_NAME.values()))

const team = Type.String({ description: "A team's id, or `service`.", examples: ['service'] })
const OF_TEAM = describeFields({ team }, 'path')
const OF_MEMBER = describeFields({ team, user: Type.String({ format: 'uuid' }) }, 'path')
const PAGE = describeFields(PAGING, 'query')

/** None, unless a team or the service owns some records. */
export function teamEndpoints(catalog: Catalog): Endpoint[] {
  if (!sharesRecords(catalog)) return []
  const roles = rolesOf(catalog.models)
  return [
    {
      method: 'POST',
      path: '/v1/teams',
      tag: 'teams',
      operationId: 'createTeam',
      summary: 'Create a team, and be its admin',
      access: 'write',
      scopes: ['teams:create'],
      body: NAME,
      success: { status: 201, description: 'The team, and your roles in it.', schema: TEAM },
      handle: (call) => {
        if (!call.caller.team) return change(call, (tx) => createTeam(tx, call.body))
        throw new Problem('forbidden', 'This token is for one team alone, and cannot make another.')
      },
    },
    {
      method: 'GET',
      path: '/v1/teams',
      tag: 'teams',
      operationId: 'listTeams',
      summary: 'List your teams, and your roles in each',
      description: "The service's own team is among them if you have been given roles in it.",
      access: 'read',
      scopes: ['teams:read'],
      query: PAGE,
      success: { status: 200, description: 'One page.', schema: named('TeamPage', pageOf(TEAM)) },
      handle: (call) => {
        const among = { only: call.caller.team, vouched: call.caller.roles }
        return pageById(call.query, (range) => listTeams(reader(call), range, among)).then(json)
      },
    },
    {
      method: 'PATCH',
      path: '/v1/teams/{team}',
      tag: 'teams',
      operationId: 'updateTeam',
      summary: 'Rename a team (its admins only)',
      access: 'write',
      scopes: ['teams:update'],
      params: OF_TEAM,
      body: NAME,
      success: { status: 200, description: 'The team, and your roles in it.', schema: TEAM },
      problems: ['not_found', 'refused'],
      handle: (call) => {
        const team = teamOf(call)
        return change(call, (tx) => renameTeam(tx, team, call.body))
      },
    },
    {
      method: 'DELETE',
      path: '/v1/teams/{team}',
      tag: 'teams',
      operationId: 'deleteTeam',
      summary: 'Delete a team that has no records (its admins only)',
      access: 'write',
      scopes: ['teams:delete'],
      params: OF_TEAM,
      success: { status: 204, description: 'It is gone, with its members, tokens and events.' },
      problems: ['not_found', 'still_referenced', 'refused'],
      handle: async (call) => {
        const team = teamOf(call)
        await change(call, (tx) => deleteTeam(tx, team))
        await finishDeletion(call.engine, team)
        return {}
      },
    },
    {
      method: 'GET',
      path: '/v1/teams/{team}/members',
      tag: 'teams',
      operationId: 'listTeamMembers',
      summary: "List a team's members",
      description: "The service's team shows those who were given roles, and only to its admins.",
      access: 'read',
      scopes: ['teams:read'],
      params: OF_TEAM,
      query: PAGE,
      success: {
        status: 200,
        description: 'One page.',
        schema: named('TeamMemberPage', pageOf(MEMBER)),
      },
      problems: ['not_found'],
      handle: (call) =>
        pageById(call.query, (range) => listMembers(reader(call), teamOf(call), range)).then(json),
    },
    {
      method: 'PUT',
      path: '/v1/teams/{team}/members/{user}',
      tag: 'teams',
      operationId: 'setTeamMember',
      summary: "Add a member, or replace their roles (the team's admins only)",
      description: `The roles are ${roles.map((role) => `\`${role}\``).join(', ')}.`,
      access: 'write',
      scopes: ['teams:update'],
      params: OF_MEMBER,
      body: named('TeamMemberInput', input(MEMBER_ROLES.values())),
      success: { status: 200, description: 'The member.', schema: MEMBER },
      problems: ['not_found', 'refused'],
      handle: (call) => {
        const [team, user] = [teamOf(call), parseId(users, call.params.user)]
        return change(call, (tx) => setMember(tx, team, user, call.body, roles), user)
      },
    },
    {
      method: 'DELETE',
      path: '/v1/teams/{team}/members/{user}',
      tag: 'teams',
      operationId: 'removeTeamMember',
      summary: "Leave a team, or remove a member (the team's admins only)",
      access: 'write',
      scopes: ['teams:update'],
      params: OF_MEMBER,
      success: { status: 204, description: 'They are no longer a member.' },
      problems: ['not_found', 'refused'],
      handle: (call) => {
        const [team, user] = [teamOf(call), parseId(users, call.params.user)]
        return change(call, (tx) => removeMember(tx, team, user), user)
      },
    },
  ]
}

/** To be asked ahead of `change`, whose replays would pass it by. */
function teamOf({ caller, params }: Call<unknown>): TeamId {
  const team = parseTeam('team', params.team)
  requireWithin(caller, team)
  return team
}

/** From the primary, as a replica may not have heard of a change. */
function reader({ engine, caller, routing, holding }: Call<ReadSession>): ReadSession {
  const { onServer } = routing
  return engine.reader(managerOf(caller.user, caller.roles), { onServer }, holding)
}

async function change(
  { engine, caller, session }: Call<IdempotentSession>,
  work: (tx: OpenSession) => Promise<unknown>,
  affected?: UserId,
): Promise<Answer> {
  const manager = managerOf(caller.user, caller.roles)
  const written = session.write(async (writer) => {
    const result = await writer.atomically((tx) => work(tx.as(manager)))
    return result ? JSON.stringify(result) : ''
  })
  return { body: (await engine.binding(written, caller.user, affected)) || undefined }
}
