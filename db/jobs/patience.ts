// Nothing can stop a user's code. A worker tells it to stop, and no longer waits for it.
import { limits } from '../../src/limits.ts'
import type { OpenSession } from '../connection/session.ts'

/** Far past the limit on an idle transaction, a hook that has not returned never will to any purpose. */
const HOOK_MS = 10 * limits.idleTransactionMs

export async function inTime<T>(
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

/** By a transaction's drafts, which all its sessions have in common. */
const stops = new WeakMap<object, AbortSignal>()

/** Marks a transaction as a job's. */
export function wantedUntil({ drafts }: OpenSession, stopping: AbortSignal): void {
  stops.set(drafts, stopping)
}

/**
 * Calls a guard or a hook. In a job's transaction, one that is given up counts as having thrown, so
 * the transaction rolls back as it always would, and its connection and its locks are free again.
 */
export function whileWanted<T>({ drafts }: OpenSession, code: () => T): T {
  const stopping = stops.get(drafts)
  // Any of them may be asynchronous, so each is awaited.
  return stopping ? (inTime(HOOK_MS, stopping, code) as T) : code()
}
