import { once } from 'node:events'
import { readFileSync, statSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { createServer, type AddressInfo } from 'node:net'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { SetupError } from '../../src/setup-error.ts'
import { handOver } from './account.ts'
import type { Binaries } from './binaries.ts'
import { ignoring, readIfPresent } from './files.ts'
import { inspectProcess } from './processes.ts'
import { failureOf } from './run.ts'

const LOG = 'server.log'
const PID_FILE = 'postmaster.pid'
const ATTEMPTS = 3
// Long enough for crash recovery, or a last checkpoint, on a slow disk.
const WAIT = ['--wait', '--timeout=600']

/** Starts a server on a cluster that the caller alone is using, and resolves to its port. */
export async function startPostmaster(
  directory: string,
  binaries: Binaries,
  formerPort?: number,
): Promise<number> {
  const { pgCtl, account } = binaries
  await handOver(directory, account)
  for (let attempt = 1; ; attempt++) {
    const port = formerPort ?? (await freePort())
    const args = ['start', ...WAIT, '-l', LOG, '-o', `-p ${port} ${markerOf(directory)}`]
    const failure = await failureOf(pgCtl, args, { account, directory })
    if (!failure) return port
    await stopPostmaster(directory, binaries)
    if (attempt === ATTEMPTS) throw await startFailure(directory, failure)
    // The port was taken meanwhile, or the backends of a killed server have yet to exit.
    await sleep(250 * attempt)
  }
}

/** Stops the cluster's server, whoever started it, or clears what a dead one left behind. */
export async function stopPostmaster(directory: string, binaries: Binaries): Promise<void> {
  if (postmasterPid(directory)) {
    // The owner's ids, since a server left by another user runs as that user.
    const { uid, gid } = statSync(directory)
    const account = binaries.account && { uid, gid }
    const args = ['stop', ...WAIT, '--mode=fast']
    const failure = await failureOf(binaries.pgCtl, args, { account, directory })
    const survivor = postmasterPid(directory)
    if (failure && survivor) {
      throw new SetupError(
        `The PostgreSQL server on ${directory} did not stop: ${failure}\n` +
          `End process ${survivor}, then start again.`,
      )
    }
  }
  // PostgreSQL would take whatever now has that id for a running server, and refuse to start.
  await rm(join(directory, PID_FILE), { force: true })
}

/** The id in the pid file, provided that process really is this cluster's server. */
export function postmasterPid(directory: string): number | undefined {
  try {
    const pid = Number.parseInt(readFileSync(join(directory, PID_FILE), 'utf8'))
    const words = inspectProcess(pid)?.command.split(/\s+/)
    return words?.includes(markerOf(directory)) ? pid : undefined
  } catch (error) {
    return ignoring('ENOENT')(error)
  }
}

/** An argument that ties a server to its directory: the same after a move, different in a copy. */
function markerOf(directory: string): string {
  const { dev, ino } = statSync(directory, { bigint: true })
  return `--cluster_name=records-${dev}-${ino}`
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  // A listening TCP server's address is never a string or null.
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  return port
}

async function startFailure(directory: string, failure: string): Promise<SetupError> {
  const log = join(directory, LOG)
  const lastLines = (await readIfPresent(log))?.trim().split('\n').slice(-5) ?? []
  return new SetupError(
    [
      `The embedded PostgreSQL did not start: ${failure}`,
      ...lastLines,
      `Correct what ${log} reports and start again, or set DATABASE_URL.`,
    ].join('\n'),
  )
}
