import { setTimeout as sleep } from 'node:timers/promises'
import type { Binaries } from './binaries.ts'
import { hasCode } from './files.ts'
import { postmasterPid, startPostmaster, stopPostmaster } from './postmaster.ts'
import { inspectProcess } from './processes.ts'
import type { Tether } from './tether.ts'

const EVERY_MS = 1000

/**
 * Starts the server again whenever it dies, until the returned function is called. PostgreSQL
 * recovers by itself from the crash of any process but its first, and nobody else watches that one.
 */
export function supervise(
  directory: string,
  binaries: Binaries,
  port: number,
  tether: Tether | undefined,
): () => Promise<void> {
  const stop = new AbortController()
  const pause = (): Promise<boolean> =>
    sleep(EVERY_MS, true, { ref: false, signal: stop.signal }).catch(() => false)
  let pid = postmasterPid(directory)
  tether?.hold(pid)
  const watching = (async () => {
    while (await pause()) {
      try {
        if (pid && isAlive(pid)) continue
        tether?.hold(undefined) // Its id may go to another process.
        process.emitWarning('The embedded PostgreSQL has stopped. Starting it again.')
        await stopPostmaster(directory, binaries)
        // The same port, because the pools keep the URL that they were given.
        await startPostmaster(directory, binaries, port)
        pid = postmasterPid(directory)
        tether?.hold(pid)
      } catch (error) {
        process.emitWarning(String(error))
      }
    }
  })()
  return () => {
    stop.abort()
    return watching
  }
}

function isAlive(pid: number): boolean {
  // Inspecting sees through a zombie, but elsewhere it runs a program, which is too slow to repeat.
  if (process.platform === 'linux') return inspectProcess(pid) !== undefined
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return !hasCode(error, 'ESRCH')
  }
}
