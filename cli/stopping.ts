// How the commands that run until they are told to stop come to an end.
import { setTimeout as sleep } from 'node:timers/promises'
import type { Engine } from '../db/engine.ts'
import { DEADLINE_MS } from '../routes/shutdown.ts'

/** For connections to close, once whatever used them has been cut. */
const CLOSING_MS = 1000

export function stopSignal(): Promise<unknown> {
  return new Promise((resolve) =>
    process.on('SIGINT', resolve).on('SIGTERM', resolve).on('SIGHUP', resolve),
  )
}

/**
 * Winds jobs down from the signal on, beside the last requests. A hook that never returns keeps its
 * connection, so closing is waited for only until the deadline. The exit then rolls it back.
 */
export function closingInTime(engine: Engine, stopped: Promise<unknown>): AsyncDisposable {
  const overdue = stopped.then(() => {
    void engine.stopWorking()
    return sleep(DEADLINE_MS + CLOSING_MS)
  })
  return { [Symbol.asyncDispose]: () => Promise.race([engine.close(), overdue]) }
}
