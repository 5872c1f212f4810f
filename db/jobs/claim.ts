// Taking jobs that are due, and keeping others from them meanwhile: see db/schema/jobs.ts.
import type { Owner } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import type { Clock } from '../../src/jobs/clock.ts'
import type { WriteSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { arrayParameter, join, sql } from '../sql/sql.ts'
import { inMs } from '../sql/time.ts'

/** A dead worker's jobs wait for this long at most. */
export const LEASE_MS = 30_000

export interface Job {
  readonly id: string
  readonly resource: string
  readonly recordId: string
  readonly owner: Owner
  readonly name: string
  /** How many have failed. */
  readonly attempts: number
  /** A migration added it for an `at`, which only code can work out. */
  readonly isUnset: boolean
  /** The timers of its record that were due before it, and have not been tried. */
  readonly earlier: readonly Pick<Job, 'id' | 'name' | 'isUnset'>[]
  /** For an effect, who made the write, and the record's JSON just after it. */
  readonly actor: UserId
  readonly record: string
  /** Of `record`, in bytes. */
  readonly size: number
}

export interface Wanted extends Pick<Job, 'resource' | 'name'> {
  readonly most: number
  /** The job whose record reaches this many is the last, so there is always room for one. */
  readonly bytes: number
}

export interface Claimant {
  readonly clock: Clock
  /** How many of the resources' migrations its code has. */
  readonly migrationCount: number
}

export async function claimJobs(
  session: WriteSession,
  { clock, migrationCount }: Claimant,
  wanted: readonly Wanted[],
): Promise<Job[]> {
  const lanes = (['resource', 'name', 'most', 'bytes'] as const).map(
    (key) => sql`${arrayParameter(wanted.map((each) => each[key]))}`,
  )
  const claimed = sql`typestate.claim_jobs(${join(lanes)}, ${inMs(clock)}, ${inMs(clock, LEASE_MS)}, ${migrationCount})`
  const rows = await session.run(Query.select([sql`job`, sql`record`], claimed))
  return rows.map(([job, record]) => ({
    ...(JSON.parse(String(job)) as Job),
    record: record ?? '',
  }))
}

/** With `ms` at 0, any worker may have them at once. */
export async function holdJobs(
  session: WriteSession,
  clock: Clock,
  jobs: readonly Job[],
  ms: number,
): Promise<void> {
  if (!jobs.length) return
  const ids = arrayParameter(jobs.map(({ id }) => id))
  const attempts = arrayParameter(jobs.map((job) => job.attempts))
  await session.run(
    Query.select([sql`typestate.hold_jobs(${ids}, ${attempts}, ${inMs(clock, ms)})`]),
  )
}
