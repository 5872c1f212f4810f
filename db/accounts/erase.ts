// What follows once a team has been deleted, or a user marked as `erasing`. See db/schema/locks.ts.
import type { TeamId, UserId } from '../../src/id.ts'
import { Problem } from '../../src/problem.ts'
import { explain } from '../connection/failures.ts'
import type { Engine } from '../engine.ts'
import { maintain } from '../schema/maintenance.ts'
import { userLock } from '../schema/locks.ts'
import { Query } from '../sql/query.ts'
import { sql } from '../sql/sql.ts'
import { RECORDS_AT_ONCE, type Step, eraseRecords } from './erase-records.ts'
import { OVERSEER } from './teams.ts'

/** Each table that holds something of a user's, and the column that names them. */
const BELONGINGS = {
  'typestate.assignments': 'assignee',
  'typestate.idempotency_keys': 'owner',
  'typestate.jobs': 'owner',
  'typestate.tokens': 'owner',
}

/** Every batch commits by itself, and the name goes last. So one that broke off can be asked for again. */
export async function finishErasure(engine: Engine, user: UserId): Promise<void> {
  const step: Step = (work) =>
    maintain(engine.url, (query) => {
      if (!engine.closing.aborted) return work(query)
      throw new Problem('unavailable', 'This instance is shutting down. Erase the user again.')
    }).catch((error: unknown) => {
      throw explain(error, new Map(), true)
    })
  // It waits for the user's writes that began in time. Later ones are refused.
  const marked = await step((query) =>
    query(
      `select pg_advisory_xact_lock(${userLock('id')}) from typestate.users where id = $1 and status = 'erasing'`,
      [user],
    ),
  )
  if (!marked.length) return
  // Also first, so that none runs while the records go. Deleting those sets nothing off.
  await forget(step, user, 'typestate.jobs', 'owner')
  await eraseRecords(step, user)
  await forgetEvents(engine, user)
  for (const [table, column] of Object.entries(BELONGINGS)) await forget(step, user, table, column)
  await step((query) =>
    query(`update typestate.users set name = null, status = 'erased' where id = $1`, [user]),
  )
}

async function forget(step: Step, user: UserId, table: string, column: string): Promise<void> {
  const some = `select ctid from ${table} where ${column} = $1 limit ${RECORDS_AT_ONCE} for update`
  const batch = `delete from ${table} where ctid = any(array(${some})) returning 1`
  while ((await step((query) => query(batch, [user]))).length);
}

/** The team is gone whatever happens here: nobody can read what is left, and retention takes it. */
export function finishDeletion(engine: Engine, team: TeamId): Promise<void> {
  return forgetEvents(engine, team).catch((cause: unknown) =>
    engine.onWarning("A deleted team's events stay until they expire.", cause),
  )
}

async function forgetEvents(engine: Engine, owner: TeamId | UserId): Promise<void> {
  const session = engine.writer(OVERSEER)
  const batch = Query.select([sql`typestate.forget_events(${owner})`])
  while ((await session.atomically((tx) => tx.run(batch)))[0]?.[0] === 't');
}
