// One attempt at a job that has been claimed.
import { setTimeout as sleep } from 'node:timers/promises'
import { followUpIn } from '../../src/jobs/effects.ts'
import { limits } from '../../src/limits.ts'
import { Problem } from '../../src/problem.ts'
import type { AnyRecord, Effect } from '../../src/resource/model.ts'
import type { WriteSession } from '../connection/session.ts'
import type { Warn } from '../connection/warnings.ts'
import type { Table } from '../store/table.ts'
import type { Job } from './claim.ts'
import { type Failure, completeEffect, failJob, fireTimer } from './settle.ts'

export type Outcome = 'done' | 'retried' | 'failed'

/** What an attempt is lent by its worker. */
export interface Workbench {
  readonly table: Table
  /** The service, among the records of the job's owner. */
  readonly session: WriteSession
  /** What an effect declared, with a transaction for each call. */
  readonly granted: (effect: Effect) => unknown
  /** Waits for one of the worker's share of connections. */
  readonly inTurn: <T>(write: () => Promise<T>) => Promise<T>
  /** The worker is stopping, and has given the job up. */
  readonly signal: AbortSignal
  readonly warn: Warn
  readonly count: (job: Job, outcome: Outcome) => void
}

/** Past the limit on an idle transaction, a hook that has not returned never will to any purpose. */
const WRITE_MS = 10 * limits.idleTransactionMs
/** How often an outcome is offered to a database that is away, a second apart, before the job is let go. */
const OFFERS = 20

/** It rejects only if the outcome could not be stored. The job then comes due again. */
export async function attemptTimer(bench: Workbench, claimed: Job): Promise<void> {
  for (const job of [
    ...claimed.earlier.map((each) => ({ ...claimed, ...each, attempts: 0 })),
    claimed,
  ]) {
    try {
      if (await store(bench, () => fireTimer(bench.session, bench.table, job)))
        bench.count(job, 'done')
    } catch (error) {
      if (isNoVerdict(bench, error)) throw error
      await fail(bench, job, { error, isLast: job.attempts + 1 >= limits.jobAttempts })
    }
  }
}

export async function attemptEffect(bench: Workbench, job: Job, effect: Effect): Promise<void> {
  const { table, session } = bench
  const attempt = job.attempts + 1
  const isLast = attempt >= effect.attempts
  let result: unknown
  try {
    const record = JSON.parse(job.record) as AnyRecord
    result = await inTime(effect.timeoutMs, bench.signal, (signal) =>
      effect.run(bench.granted(effect), record, { key: job.id, attempt, actor: job.actor, signal }),
    )
  } catch (error) {
    bench.signal.throwIfAborted()
    return fail(bench, job, { error, isLast, otherwise: effect.otherwise })
  }
  try {
    const followUp = followUpIn(table.model, effect, result)
    await store(bench, () => completeEffect(session, table, job, followUp))
    bench.count(job, 'done')
  } catch (error) {
    if (isNoVerdict(bench, error)) throw error
    // The effect did happen, so `otherwise` would tell the record something untrue.
    await fail(bench, job, { error, isLast })
  }
}

async function fail(bench: Workbench, job: Job, failure: Failure): Promise<void> {
  const { error, isLast, otherwise } = failure
  const subject = `The job ${job.id}, ${job.resource}.${job.name} of the record ${job.recordId},`
  try {
    await store(bench, () => failJob(bench.session, bench.table, job, failure))
  } catch (refusal) {
    if (!otherwise || isNoVerdict(bench, refusal)) throw refusal
    bench.warn(`${subject} could not ${otherwise.action} as its \`otherwise\`.`, refusal)
    return fail(bench, job, { error, isLast })
  }
  const sequel = isLast ? 'It was the last.' : 'It will be tried again.'
  bench.warn(`${subject} failed at attempt ${job.attempts + 1}. ${sequel}`, error)
  bench.count(job, isLast ? 'failed' : 'retried')
}

async function store<T>(bench: Workbench, write: () => Promise<T>): Promise<T> {
  const { inTurn, signal } = bench
  for (let offer = 1; ; offer++) {
    try {
      return await inTurn(() => inTime(WRITE_MS, signal, write))
    } catch (error) {
      if (offer === OFFERS || !isNoVerdict(bench, error)) throw error
      await sleep(1000, undefined, { signal })
    }
  }
}

/** Such an error says nothing about the job, and uses up none of its attempts. */
function isNoVerdict({ signal }: Workbench, error: unknown): boolean {
  return signal.aborted || (error instanceof Problem && error.code === 'unavailable')
}

/** Nothing can stop a user's code. It is told to stop, and no longer waited for. */
async function inTime<T>(
  ms: number,
  stopping: AbortSignal,
  work: (signal: AbortSignal) => T,
): Promise<Awaited<T>> {
  stopping.throwIfAborted()
  const over = new AbortController()
  const stop = (): void => over.abort(stopping.reason)
  const timer = setTimeout(
    () => over.abort(new Error(`It passed its limit of ${ms / 1000} s.`)),
    ms,
  )
  stopping.addEventListener('abort', stop)
  const givenUp = new Promise<never>((_, reject) => {
    over.signal.addEventListener('abort', () => reject(over.signal.reason as Error))
  })
  try {
    return await Promise.race([givenUp, work(over.signal)])
  } finally {
    clearTimeout(timer)
    stopping.removeEventListener('abort', stop)
  }
}
