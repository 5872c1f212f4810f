// What is sent ahead of a user's query. Every setting is local to the transaction, so nothing is
// left on the connection for the next user, whether the pool is ours or PgBouncer's.
import { SERVICE_TEAM } from '../../src/access/principals.ts'
import type { Standing } from '../../src/access/standing.ts'
import { limits } from '../../src/limits.ts'
import { teamLock } from '../schema/locks.ts'
import type { Statement } from '../sql/sql.ts'

/**
 * The role that every request runs as. It is built into PostgreSQL, a superuser and a plain
 * database owner can both switch to it, and it owns no table, so row-level security always binds it.
 */
export const REQUEST_ROLE = 'pg_database_owner'

/** The title of the service's own authority. */
export const AUTHORITY = 'service'

/** Unlike `service.admin`, no stored membership gives this title, so no change of one can take it. */
export const VOUCHED_ADMIN = 'service.vouched admin'

const USER = `set_config('typestate.user_id', $1, true)`

const entering = (ms: number): Record<Access, string> => {
  const write = `select ${USER}, set_config('role', '${REQUEST_ROLE}', true), set_config('statement_timeout', '${ms}', true)`
  return { write, read: `${write}, set_config('transaction_read_only', 'on', true)` }
}
const PATIENCE = `set_config('idle_in_transaction_session_timeout', '${limits.idleTransactionMs}', true)`

export type Access = 'read' | 'write'

const ENTER = entering(limits.statementMs)
/** The limit on a statement that shares its transaction. */
export const BRIEF_MS = 100
const ENTER_BRIEFLY = entering(BRIEF_MS)
const ENTER_PATIENTLY = `${ENTER.write}, ${PATIENCE}`
const BECOME = `select ${USER}`
const sharing = (team: string, titles: string): string =>
  `${BECOME}, set_config('typestate.team_id', ${team}, true), set_config('typestate.titles', ${titles}, true)`
const BECOME_WITHOUT_TITLES = sharing(`''`, `''`)
/** Each cast or operator is set up anew for every request, so the ids come both as text and as uuids. */
const withTitles = (lookUp: string): { plain: string; withMore: string } => ({
  plain: sharing('$2', lookUp),
  withMore: sharing('$2', `${lookUp} || $5`),
})
const titlesIn = (team: string): string =>
  `(select titles from typestate.own_titles where member = $3 and team = ${team} limit 1)`
const IN_SERVICE = `coalesce(${titlesIn(`'${SERVICE_TEAM}'`)}, '')`
/** A member's titles are found without a function's call, which would double the time. */
const BECOME_WITH_TITLES = {
  inTeamAlone: withTitles(`coalesce(${titlesIn('$4')}, typestate.titles_of($3, $4))`),
  inTeamAndService: withTitles(
    `coalesce(${titlesIn('$4')} || ${IN_SERVICE}, typestate.titles_of($3, $4))`,
  ),
  inService: withTitles(`coalesce(${titlesIn('$4')}, typestate.titles_of_anybody($3))`),
}
const HOLD_TEAMS = `select pg_advisory_xact_lock_shared(${teamLock('unnest($1::uuid[])')})`
const BEGIN = {
  read: { text: 'begin isolation level repeatable read read only', values: [] },
  write: { text: 'begin isolation level read committed', values: [] },
}

/** For a statement that is a transaction by itself. */
export function enter(access: Access, standing: Standing): Statement[] {
  return opening(ENTER[access], access, standing)
}

/** For statements that share a transaction. One that waits for a lock must not hold the others up. */
export function enterBriefly(
  access: Access,
  first: Standing,
  all: readonly Standing[],
): Statement[] {
  return opening(ENTER_BRIEFLY[access], access, first, all)
}

export function begin(access: Access, standing: Standing): Statement[] {
  return [BEGIN[access], ...opening(ENTER_PATIENTLY, access, standing)]
}

export function isBegin(statement: Statement | undefined): boolean {
  return statement === BEGIN.read || statement === BEGIN.write
}

/**
 * `previous` is whom PostgreSQL was last told of, if that is known. A writer must hold the team
 * by now: see `holdTeams`.
 */
export function become(standing: Standing, previous?: Standing): Statement {
  const { user, team, titles, vouched = [], isService, pastPolicies, ignoresService } = standing
  if (!titles) {
    return { text: previous && !previous.titles ? BECOME : BECOME_WITHOUT_TITLES, values: [user] }
  }
  const inTeam = ignoresService ? 'inTeamAlone' : 'inTeamAndService'
  const { plain, withMore } =
    BECOME_WITH_TITLES[team && team !== SERVICE_TEAM ? inTeam : 'inService']
  const values = [user, team ?? '', user || null, team ?? SERVICE_TEAM]
  const more = isService || pastPolicies ? [...vouched, AUTHORITY] : vouched
  return more.length
    ? { text: withMore, values: [...values, `${more.join()},`] }
    : { text: plain, values }
}

/**
 * Keeps the teams that writers name from being deleted under a new record. It is a statement of its
 * own, so that the look-up of titles has a snapshot from after any deletion that it waited for.
 */
export function holdTeams(access: Access, standings: readonly Standing[]): Statement[] {
  if (access === 'read' || !standings.some(namesTeam)) return []
  const teams = new Set(standings.filter(namesTeam).map(({ team }) => team))
  return [{ text: HOLD_TEAMS, values: [`{${[...teams].join()}}`] }]
}

function namesTeam({ team, titles }: Standing): boolean {
  return team !== undefined && titles !== undefined
}

/** Titles come last, as the role that logs in need not be allowed to look them up. */
function opening(
  text: string,
  access: Access,
  first: Standing,
  all: readonly Standing[] = [first],
): Statement[] {
  const statements = [{ text, values: [first.user] }, ...holdTeams(access, all)]
  return first.titles ? [...statements, become(first)] : statements
}
