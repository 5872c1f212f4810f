// Every owner's jobs, for an operator.
import type { Paged } from '../../src/access/team-types.ts'
import { isUuid } from '../../src/id.ts'
import type { Job, JobFilter } from '../../src/jobs/admin-types.ts'
import { invalidAt } from '../../src/problem.ts'
import type { ReadSession } from '../connection/session.ts'
import type { Maintenance } from '../schema/maintenance-query.ts'
import { Query } from '../sql/query.ts'
import { type Sql, identifier, join, sql } from '../sql/sql.ts'
import { toJson } from '../sql/values.ts'
import { IS_TIMER, JOBS } from '../store/with-jobs.ts'

/** A timer that has gone off keeps its row, but is no longer a job. */
export const IS_JOB = sql`(next is not null or failed)`

const DUE = sql`coalesce(due, created)`
const ORDER = [sql`not failed`, DUE, sql`id`]
const COLUMNS = [
  sql`id, case when ${IS_TIMER} then 'timer' else 'effect' end as kind, resource, name, "recordId", owner`,
  sql`(${toJson({ kind: 'timestamp' }, DUE)})::json as due, attempts, failed, error, "hasLeft"`,
]

export async function listJobs(
  query: Maintenance,
  filter: JobFilter,
  limit: number,
  cursor?: string,
): Promise<Paged<Job>> {
  const { text, values } = Query.select(COLUMNS, JOBS)
    .where(IS_JOB, ...matching(filter), cursor === undefined ? sql`true` : after(cursor))
    .orderBy(ORDER)
    .limit(limit + 1)
    .compile()
  const found = await query<Job>(text, [...values])
  const last = found.length > limit ? found[limit - 1] : undefined
  return {
    items: found.slice(0, limit),
    next: last ? [Number(!last.failed), Date.parse(last.due), last.id].join('_') : null,
  }
}

function matching(filter: JobFilter): Sql[] {
  const { failed, recordId } = filter
  if (failed !== undefined && typeof failed !== 'boolean')
    throw invalidAt('failed', 'must be true or false')
  if (recordId !== undefined && !isUuid(recordId))
    throw invalidAt('recordId', "must be a record's id")
  return (['failed', 'resource', 'name', 'recordId'] as const).flatMap((key) =>
    filter[key] === undefined ? [] : sql`${identifier(key)} = ${String(filter[key])}`,
  )
}

function after(cursor: string): Sql {
  const [, isPending, ms, id] = /^([01])_(-?\d{1,15})_(.*)$/.exec(cursor) ?? []
  const due = new Date(Number(ms)).toJSON()
  if (!isUuid(id) || !/^\d{4}/.test(due))
    throw invalidAt('cursor', 'must be the `next` of an earlier page')
  return sql`(${join(ORDER)}) > (${isPending === '1'}::boolean, ${due}::timestamptz, ${id}::uuid)`
}

/** How many are kept as failed, for each resource and name that has any. */
export async function countFailed(
  session: ReadSession,
): Promise<{ resource: string; name: string; count: number }[]> {
  const rows = await session.run(Query.select([sql`*`], sql`typestate.failed_jobs()`))
  return rows.map(([resource, name, count]) => ({
    resource: String(resource),
    name: String(name),
    count: Number(count),
  }))
}
