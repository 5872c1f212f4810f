// What is sent ahead of a user's query. Every setting is local to the transaction, so nothing is
// left on the connection for the next user, whether the pool is ours or PgBouncer's.
import { SERVICE_ID } from '../../src/access/principals.ts'
import type { Standing } from '../../src/access/standing.ts'
import { limits } from '../../src/limits.ts'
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
const sharing = (user: string, team: string, titles: string): string =>
  `select set_config('typestate.user_id', ${user}, true), set_config('typestate.team_id', ${team}, true), set_config('typestate.titles', ${titles}, true)`
const withTitles = (lookUp: string): string =>
  sharing(`coalesce($1::uuid::text, '')`, `coalesce($2::uuid::text, '')`, `${lookUp} || $3`)
const titlesOf = (isWriting: boolean): string => `typestate.titles_of($1, $2, ${isWriting})`
const inOneTeam = (team: string, otherwise: string): string =>
  `coalesce((select titles from typestate.own_titles where member = $1 and team = ${team}), ${otherwise})`
/** Where only one membership can matter, and no team has to be held, a plain look-up takes half the time. */
const BECOME_WITH_TITLES = {
  read: withTitles(titlesOf(false)),
  write: withTitles(titlesOf(true)),
  inNoTeam: withTitles(inOneTeam(`'${SERVICE_ID}'`, 'typestate.titles_of_anybody($1)')),
  readInTeamAlone: withTitles(inOneTeam('$2', titlesOf(false))),
}
const BECOME_WITHOUT_TITLES = sharing('$1', `''`, `''`)
const BEGIN = {
  read: { text: 'begin isolation level repeatable read read only', values: [] },
  write: { text: 'begin isolation level read committed', values: [] },
}

/** For a statement that is a transaction by itself. */
export function enter(access: Access, standing: Standing): Statement[] {
  return opening(ENTER[access], access, standing)
}

/** For statements that share a transaction. One that waits for a lock must not hold the others up. */
export function enterBriefly(access: Access, standing: Standing): Statement[] {
  return opening(ENTER_BRIEFLY[access], access, standing)
}

export function begin(access: Access, standing: Standing): Statement[] {
  return [BEGIN[access], ...opening(ENTER_PATIENTLY, access, standing)]
}

export function isBegin(statement: Statement | undefined): boolean {
  return statement === BEGIN.read || statement === BEGIN.write
}

/** `previous` is whom PostgreSQL was last told of, if that is known. */
export function become(access: Access, standing: Standing, previous?: Standing): Statement {
  const { user, team = null, titles, vouched = [], isService, pastPolicies } = standing
  if (!titles) {
    return { text: previous && !previous.titles ? BECOME : BECOME_WITHOUT_TITLES, values: [user] }
  }
  const more = isService || pastPolicies ? [...vouched, AUTHORITY] : vouched
  const how = access === 'read' && standing.ignoresService ? 'readInTeamAlone' : access
  const values = [user || null, team, more.map((title) => `${title},`).join('')]
  return { text: BECOME_WITH_TITLES[team ? how : 'inNoTeam'], values }
}

/** Titles come second, as the role that logs in need not be allowed to look them up. */
function opening(text: string, access: Access, standing: Standing): Statement[] {
  const first = { text, values: [standing.user] }
  return standing.titles ? [first, become(access, standing)] : [first]
}
