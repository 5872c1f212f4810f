// How a job ends. Each of these can be run twice, or by two workers, and takes effect once.
import { DELETION } from '../../src/jobs/timers.ts'
import type { JsonObject } from '../../src/json.ts'
import type { FollowUp } from '../../src/resource/model.ts'
import { parseObject } from '../../src/schema/input.ts'
import type { OpenSession, WriteSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { inMs } from '../sql/time.ts'
import { act } from '../store/act.ts'
import { deleteRecord } from '../store/delete.ts'
import { lockParents } from '../store/lock-parents.ts'
import { getRecord, hasId } from '../store/one.ts'
import { ownedBy } from '../store/reach.ts'
import type { Table } from '../store/table.ts'
import { JOBS, workOutTimers } from '../store/with-jobs.ts'
import type { Job } from './claim.ts'

const FIRST_PAUSE_MS = 1000
const LONGEST_PAUSE_MS = 3_600_000
const ERROR_LENGTH = 1000

/** Whether the timer still stood, and went off. */
export function fireTimer(session: WriteSession, table: Table, job: Job): Promise<boolean> {
  const timers = table.model.timers.filter(({ name }) => name === job.name)
  return session.atomically(async (tx) => {
    const state = await lockedState(tx, table, job, job.name)
    const spend = Query.update(JOBS, [[sql`next`, sql`null`]])
    const [row] = await tx.run(spend.where(isOpen(job, state)).returning([state]))
    if (!row) return false
    if (!timers.some((timer) => timer.state === row[0])) {
      // Its record went, or moved, by some way that knew nothing of it.
      await tx.run(Query.delete(JOBS).where(hasId(job.id)))
      return false
    }
    if (job.isUnset)
      await workOutTimers(tx, table, await getRecord(tx, table, job.recordId), timers)
    else if (job.name === DELETION) await deleteRecord(tx, table, { id: job.recordId })
    else await take(tx, table, job, job.name)
    return !job.isUnset
  })
}

export async function completeEffect(
  session: WriteSession,
  table: Table,
  job: Job,
  followUp: FollowUp | undefined,
): Promise<void> {
  const strikeOff = Query.delete(JOBS).where(hasId(job.id))
  if (!followUp) return void (await session.run(strikeOff))
  await session.atomically(async (tx) => {
    const state = await lockedState(tx, table, job, followUp.action)
    const [row] = await tx.run(strikeOff.where(afterLocking(state)).returning([staysIn(state)]))
    if (row?.[0] === 't') await take(tx, table, job, followUp.action, followUp.input)
  })
}

export interface Failure {
  readonly error: unknown
  readonly isLast: boolean
  readonly otherwise?: FollowUp | undefined
}

export async function failJob(
  session: WriteSession,
  table: Table,
  job: Job,
  { error, isLast, otherwise }: Failure,
): Promise<void> {
  const pause = Math.min(FIRST_PAUSE_MS * 2 ** job.attempts, LONGEST_PAUSE_MS)
  const next = isLast ? sql`null` : inMs(table.clock, pause)
  const message = error instanceof Error ? error.message : String(error)
  const count = Query.update(JOBS, [
    [sql`attempts`, sql`attempts + 1`],
    [sql`error`, sql`${message.slice(0, ERROR_LENGTH).replaceAll('\0', '')}`],
    [sql`failed`, sql`${isLast}`],
    [sql`next`, next],
    // A timer's `due` is its moment, which tells an `at` that has moved from one that has not.
    ...(job.record && !isLast ? [[sql`due`, next] as const] : []),
  ]).where(sql`attempts = ${job.attempts}`)
  if (!isLast || !otherwise) return void (await session.run(count.where(isOpen(job))))
  await session.atomically(async (tx) => {
    const state = await lockedState(tx, table, job, otherwise.action)
    const [row] = await tx.run(count.where(isOpen(job, state)).returning([staysIn(state)]))
    if (row?.[0] === 't') await take(tx, table, job, otherwise.action, otherwise.input)
  })
}

/** The record's state as a subquery, which locks it. Null if it is gone. */
async function lockedState(
  tx: OpenSession,
  table: Table,
  job: Job,
  operation: string,
): Promise<Sql> {
  await lockParents(tx, table, operation, job.recordId)
  const record = Query.select([sql`state`], table.name).where(
    ownedBy(job.owner),
    hasId(job.recordId),
  )
  return sql`(${record.lock('change').toSql()})`
}

/** Always holds. As a condition, it has the record locked before the job is. */
function afterLocking(state: Sql): Sql {
  return sql`${state} is distinct from ''`
}

function isOpen({ id }: Job, state?: Sql): Sql {
  return sql`${hasId(id)} and next is not null and ${state ? afterLocking(state) : sql`true`}`
}

function staysIn(state: Sql): Sql {
  return sql`not "hasLeft" and ${state} is not null`
}

async function take(
  tx: OpenSession,
  table: Table,
  { recordId }: Job,
  name: string,
  input?: JsonObject,
): Promise<void> {
  const action = table.model.machine?.actions.get(name)
  if (!action) throw new TypeError(`${table.model.name} has no action ${name}.`)
  await act(tx, table, action, { id: recordId }, input ?? parseObject(action.input, {}))
}
