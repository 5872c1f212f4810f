// Node has no flock, so the lock is a directory with one file in it, named for its holder. A rename
// takes it, and fails unless it is absent or empty. Breaking it unlinks the dead holder's file by
// name, so two processes that race to do that cannot remove each other's claim.

import { createHash } from 'node:crypto'
import { mkdtemp, readdir, rename, rm, rmdir, stat, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { SetupError } from '../../src/setup-error.ts'
import { hasCode, ignoring, readIfPresent } from './files.ts'
import type { Layout } from './layout.ts'
import { inspectProcess } from './processes.ts'

export interface Lock {
  /** Tells other processes the server's port, or that it has none for now. */
  announce(port: number | undefined): Promise<void>
  release(): Promise<void>
}

export interface Holder {
  readonly pid: number
  /** Absent while the server starts or stops. */
  readonly port: number | undefined
}

// Windows says EPERM when a directory is renamed onto another.
const OCCUPIED = ['ENOTEMPTY', 'EEXIST', ...(process.platform === 'win32' ? ['EPERM'] : [])]

export async function acquireLock(layout: Layout): Promise<Lock> {
  const claim = await claimOf(process.pid, layout)
  const draft = await mkdtemp(`${layout.lock}.`)
  try {
    await writeFile(join(draft, claim), '')
    while (!(await moveInto(draft, layout))) await breakIfStale(layout)
  } finally {
    await rm(draft, { recursive: true, force: true })
  }
  return {
    announce: (port) =>
      writeFile(join(layout.lock, claim), String(port ?? '')).catch(ignoring('ENOENT')),
    release: () => remove([claim], layout),
  }
}

/** The live process that holds the lock, if there is one. */
export async function lockHolder(layout: Layout): Promise<Holder | undefined> {
  return holderAmong(await claims(layout), layout)
}

async function moveInto(draft: string, { lock }: Layout): Promise<boolean> {
  try {
    await rename(draft, lock)
    return true
  } catch (error) {
    if (hasCode(error, ...OCCUPIED)) return false
    throw error
  }
}

async function breakIfStale(layout: Layout): Promise<void> {
  const found = await claims(layout)
  const holder = await holderAmong(found, layout)
  if (!holder) return remove(found, layout)
  throw new SetupError(
    `DATA_DIR ${layout.dataDir} is already in use by process ${holder.pid}. ` +
      'Stop that process, or set DATA_DIR to another directory.',
  )
}

async function claims({ lock }: Layout): Promise<string[]> {
  return (await readdir(lock).catch(ignoring('ENOENT', 'ENOTDIR'))) ?? []
}

async function holderAmong(found: string[], layout: Layout): Promise<Holder | undefined> {
  for (const claim of found) {
    const pid = Number.parseInt(claim)
    if (claim !== (await claimOf(pid, layout))) continue
    return { pid, port: Number(await readIfPresent(join(layout.lock, claim))) || undefined }
  }
  return undefined
}

/** Differs once the process has ended or its id is reused, and in a copy of the directory. */
async function claimOf(pid: number, { dataDir }: Layout): Promise<string> {
  const { dev, ino } = await stat(dataDir, { bigint: true })
  const identity = `${inspectProcess(pid)?.started} ${dev} ${ino}`
  return `${pid}-${createHash('sha256').update(identity).digest('hex').slice(0, 16)}`
}

async function remove(found: string[], { lock }: Layout): Promise<void> {
  for (const claim of found) await rm(join(lock, claim), { force: true })
  await rmdir(lock).catch(ignoring('ENOENT', 'ENOTEMPTY', 'EEXIST'))
}
