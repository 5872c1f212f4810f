// What an operator does about jobs that have used up their attempts.
import { isUuid } from '../../src/id.ts'
import type { Retried } from '../../src/jobs/admin-types.ts'
import type { Clock } from '../../src/jobs/clock.ts'
import { Problem, invalidAt } from '../../src/problem.ts'
import type { Maintenance } from '../schema/maintenance-query.ts'
import { type Kind, Query } from '../sql/query.ts'
import { type Sql, arrayParameter, sql } from '../sql/sql.ts'
import { inMs } from '../sql/time.ts'
import { IS_EFFECT, IS_TIMER, JOBS } from '../store/with-jobs.ts'
import { IS_JOB } from './list.ts'

const ID = [sql`id`]

/**
 * A job keeps its id, and so an effect its key. Without `ids`, it leaves out those whose record has
 * moved on: a transfer that bounced may have been approved and paid since, under another key.
 */
export async function retryJobs(
  query: Maintenance,
  clock: Clock,
  ids: readonly string[] | undefined,
): Promise<Retried> {
  const chosen =
    ids === undefined
      ? sql`id in (select id from ${JOBS} where failed and not "hasLeft" for update skip locked)`
      : await lockFailed(query, ids)
  const retry = Query.update(JOBS, [
    [sql`failed`, sql`false`],
    [sql`attempts`, sql`0`],
    [sql`next`, inMs(clock)],
    [sql`due`, sql`case when ${IS_TIMER} then due else ${inMs(clock)} end`],
  ])
  const retried = await idsFrom(query, retry.where(chosen).returning(ID))
  const left = Query.select(ID, JOBS).where(sql`failed and "hasLeft"`)
  return { retried, leftOut: ids ? [] : await idsFrom(query, left.orderBy([sql`due`])) }
}

export async function discardJobs(query: Maintenance, ids: readonly string[]): Promise<void> {
  const chosen = await lockFailed(query, ids)
  await idsFrom(query, Query.delete(JOBS).where(chosen, IS_EFFECT))
  // A timer stays as one that has gone off, or the record's next write would set its `at` again.
  const spend = Query.update(JOBS, [
    [sql`failed`, sql`false`],
    [sql`error`, sql`null`],
  ])
  await idsFrom(query, spend.where(chosen))
}

/** Gives the condition for those jobs, unless any of them is not a failed one. */
async function lockFailed(query: Maintenance, ids: readonly string[]): Promise<Sql> {
  if (!Array.isArray(ids satisfies object)) throw invalidAt('ids', 'must be a list of ids')
  const chosen = sql`id = any(${arrayParameter(ids.filter(isUuid))}::uuid[])`
  const jobs = Query.select(ID, JOBS).where(chosen, IS_JOB).orderBy(ID)
  const failed = new Set(await idsFrom(query, jobs.where(sql`failed`).lock('remove')))
  for (const id of ids) {
    const stored = String(id).toLowerCase()
    if (failed.has(stored)) continue
    throw (await idsFrom(query, jobs)).includes(stored)
      ? new Problem('refused', `The job ${id} has not failed, so nothing was changed.`)
      : new Problem('not_found', `There is no job with the id ${id}, so nothing was changed.`)
  }
  return chosen
}

async function idsFrom(query: Maintenance, statement: Query<Kind>): Promise<string[]> {
  const { text, values } = statement.compile()
  return (await query<{ id: string }>(text, [...values])).map(({ id }) => id)
}
