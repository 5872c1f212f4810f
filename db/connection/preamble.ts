// What is sent ahead of a user's query. Every setting is local to the transaction, so nothing is
// left on the connection for the next user, whether the pool is ours or PgBouncer's.
import type { UserId } from '../../src/id.ts'
import { limits } from '../../src/limits.ts'
import type { Statement } from '../sql/sql.ts'

/**
 * The role that every request runs as. It is built into PostgreSQL, a superuser and a plain
 * database owner can both switch to it, and it owns no table, so row-level security always binds it.
 */
export const REQUEST_ROLE = 'pg_database_owner'

/** The user of a request that is not yet authenticated. No policy matches it. */
export const NOBODY = '' as UserId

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
const BEGIN = {
  read: { text: 'begin isolation level repeatable read read only', values: [] },
  write: { text: 'begin isolation level read committed', values: [] },
}

/** For a statement that is a transaction by itself. */
export function enter(access: Access, user: UserId): Statement {
  return { text: ENTER[access], values: [user] }
}

/** For statements that share a transaction. One that waits for a lock must not hold the others up. */
export function enterBriefly(access: Access, user: UserId): Statement {
  return { text: ENTER_BRIEFLY[access], values: [user] }
}

export function begin(access: Access, user: UserId): Statement[] {
  return [BEGIN[access], { text: ENTER_PATIENTLY, values: [user] }]
}

export function isBegin(statement: Statement | undefined): boolean {
  return statement === BEGIN.read || statement === BEGIN.write
}

export function become(user: UserId): Statement {
  return { text: BECOME, values: [user] }
}
