// One attempt at a job that has been claimed.
import { setTimeout as sleep } from 'node:timers/promises'
import { followUpIn } from '../../src/jobs/effects.ts'
import { limits } from '../../src/limits.ts'
import { Problem } from '../../src/problem.ts'
import type { AnyRecord, Effect } from '../../src/resource/model.ts'
import type { Warn } from '../connection/warnings.ts'
import type { Job } from './claim.ts'
import { inTime } from './patience.ts'
import { type Failure, type Setting, completeEffect, failJob, fireTimer } from './settle.ts'

export type Outcome = 'done' | 'retried' | 'failed'

/** What an attempt is lent by its worker. */
export interface Workbench extends Setting {
  /** What an effect declared, with a transaction for each call. */
  readonly granted: (effect: Effect) => unknown
  /** Waits for one of the worker's share of connections. */
  readonly inTurn: <T>(write: () => Promise<T>) => Promise<T>
  readonly warn: Warn
  readonly count: (job: Job, outcome: Outcome) => void
}

/** For so long an outcome is offered, once a second, to a database that is unavailable. */
const OFFER_MS = 20_000

/** It rejects only if the outcome could not be stored. The job then comes due again. */
export async function attemptTimer(bench: Workbench, claimed: Job): Promise<void> {
  // One that this instance does not know is for a newer one to run.
  const earlier = claimed.earlier
    .filter((each) => bench.table.model.timers.some(({ name }) => name === each.name))
    .map((each) => ({ ...claimed, ...each, attempts: 0 }))
  for (const job of [...earlier, claimed]) {
    try {
      if (await store(bench, () => fireTimer(bench, job))) bench.count(job, 'done')
    } catch (error) {
      const isLast = job.attempts + 1 >= limits.jobAttempts
      await fail(bench, job, { error, isLast }, patienceAfter(error))
    }
  }
}

export async function attemptEffect(bench: Workbench, job: Job, effect: Effect): Promise<void> {
  const attempt = job.attempts + 1
  const isLast = attempt >= effect.attempts
  let result: unknown
  try {
    const record = JSON.parse(job.record) as AnyRecord
    result = await inTime(effect.timeoutMs, bench.signal, (signal) =>
      effect.run(bench.granted(effect), record, { key: job.id, attempt, actor: job.actor, signal }),
    )
  } catch (error) {
    return fail(bench, job, { error, isLast, otherwise: effect.otherwise })
  }
  try {
    const followUp = followUpIn(bench.table.model, effect, result)
    if (await store(bench, () => completeEffect(bench, job, followUp))) bench.count(job, 'done')
  } catch (error) {
    await fail(bench, job, { error, isLast, hasSucceeded: true }, patienceAfter(error))
  }
}

/**
 * `unavailable` may be an outage, which is no fault of the job's, or a hook's own, or a statement that
 * will always be too slow. It counts only if the database takes the failure at the first offer.
 */
function patienceAfter(refusal: unknown): number {
  return isUnavailable(refusal) ? 0 : OFFER_MS
}

async function fail(bench: Workbench, job: Job, failure: Failure, ms?: number): Promise<void> {
  const { error, isLast, otherwise } = failure
  const subject = `The job ${job.id}, ${job.resource}.${job.name} of the record ${job.recordId},`
  try {
    if (!(await store(bench, () => failJob(bench, job, failure), ms))) return
  } catch (refusal) {
    if (!otherwise || !isLast) throw refusal
    await fail(bench, job, { error, isLast }, patienceAfter(refusal))
    return bench.warn(`${subject} could not ${otherwise.action} as its \`otherwise\`.`, refusal)
  }
  const sequel = isLast ? 'It was the last.' : 'It will be tried again.'
  bench.warn(`${subject} failed at attempt ${job.attempts + 1}. ${sequel}`, error)
  bench.count(job, isLast ? 'failed' : 'retried')
}

/** Once the job has been given up it stores nothing, so a stop uses up no attempt. */
async function store<T>(bench: Workbench, write: () => Promise<T>, ms = OFFER_MS): Promise<T> {
  const { inTurn, signal, table } = bench
  for (let end: number | undefined; ;) {
    try {
      return await inTurn(() => {
        signal.throwIfAborted()
        return write()
      })
    } catch (error) {
      const now = table.clock.now().getTime()
      end ??= now + ms
      if (now >= end || !isUnavailable(error)) throw error
      await sleep(1000, undefined, { signal })
    }
  }
}

function isUnavailable(error: unknown): boolean {
  return error instanceof Problem && error.code === 'unavailable'
}
