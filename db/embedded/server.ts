import { mkdir } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { SetupError } from '../../src/setup-error.ts'
import { findBinaries, type Binaries } from './binaries.ts'
import { ensureCluster } from './cluster.ts'
import { hasCode } from './files.ts'
import { layoutOf, type Layout } from './layout.ts'
import { acquireLock, lockHolder, type Lock } from './lock.ts'
import { readPassword, resetPassword } from './password.ts'
import { postmasterPid, startPostmaster, stopPostmaster } from './postmaster.ts'
import { supervise } from './supervisor.ts'
import { tether } from './tether.ts'

export interface EmbeddedServer {
  /** A superuser's URL, password included, to a UTF-8 database. */
  readonly url: string
  /** Where the cluster's files are. */
  readonly directory: string
  /** Ends open sessions, shuts down cleanly and frees DATA_DIR. Safe to call twice. */
  stop(): Promise<void>
}

const ATTACH_TIMEOUT_MS = 30_000

/**
 * Starts PostgreSQL on `dataDir`, creating the database if it is new. Signals are the caller's,
 * unless the server `isTethered`: then it stops when this process ends, by whatever means.
 */
export async function startEmbedded(
  dataDir: string,
  { isTethered = false } = {},
): Promise<EmbeddedServer> {
  const layout = layoutOf(dataDir)
  const binaries = await findBinaries()
  let lock: Lock | undefined
  try {
    await mkdir(layout.dataDir, { recursive: true, mode: 0o700 })
    lock = await acquireLock(layout)
    return await startLocked(layout, binaries, lock, isTethered)
  } catch (error) {
    await lock?.release()
    throw explained(error, layout)
  }
}

/** The URL of the server that a live process is running on `dataDir`. Waits out a start or stop. */
export async function runningEmbedded(dataDir: string): Promise<string | undefined> {
  const layout = layoutOf(dataDir)
  const deadline = Date.now() + ATTACH_TIMEOUT_MS
  try {
    while (Date.now() < deadline) {
      const holder = await lockHolder(layout)
      if (!holder) break
      const password = await readPassword(layout)
      if (holder.port && password) return urlOf(password, holder.port)
      await sleep(50)
    }
    return undefined
  } catch (error) {
    throw explained(error, layout)
  }
}

async function startLocked(
  layout: Layout,
  binaries: Binaries,
  lock: Lock,
  isTethered: boolean,
): Promise<EmbeddedServer> {
  const directory = layout.cluster
  await ensureCluster(layout, binaries)
  // The lock is ours, so a server that is still running was left by a service that was killed.
  await stopPostmaster(directory, binaries)
  const password = (await readPassword(layout)) ?? (await resetPassword(layout, binaries))
  const port = await startPostmaster(directory, binaries)

  // A service that crashes never calls stop(), and an exit handler cannot wait.
  const interrupt = (): void => {
    const pid = postmasterPid(directory)
    if (pid) process.kill(pid, 'SIGINT')
  }
  process.once('exit', interrupt)
  await lock.announce(port)
  const tie = isTethered ? tether() : undefined
  const stopSupervising = supervise(directory, binaries, port, tie)

  const shutDown = async (): Promise<void> => {
    await stopSupervising()
    await lock.announce(undefined)
    await stopPostmaster(directory, binaries)
    tie?.release()
    process.off('exit', interrupt)
    await lock.release()
  }
  let stopped: Promise<void> | undefined
  return { url: urlOf(password, port), directory, stop: () => (stopped ??= shutDown()) }
}

function urlOf(password: string, port: number): string {
  return `postgres://postgres:${encodeURIComponent(password)}@127.0.0.1:${port}/postgres`
}

function explained(error: unknown, { dataDir }: Layout): unknown {
  if (!hasCode(error, 'EACCES', 'EPERM', 'EROFS', 'ENOSPC', 'ENOTDIR', 'EEXIST')) return error
  return new SetupError(
    `DATA_DIR ${dataDir} cannot be used (${error.message}). ` +
      'Make it a writable directory whose contents this user owns, or set DATA_DIR to another.',
    { cause: error },
  )
}
