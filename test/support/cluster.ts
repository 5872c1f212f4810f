import { appendFile, cp, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import pg from 'pg'
import { expect } from 'vitest'
import { findBinaries } from '../../db/embedded/binaries.ts'
import { ensureCluster } from '../../db/embedded/cluster.ts'
import { layoutOf } from '../../db/embedded/layout.ts'
import { resetPassword } from '../../db/embedded/password.ts'
import { postmasterPid, startPostmaster, stopPostmaster } from '../../db/embedded/postmaster.ts'
import { inspectProcess } from '../../db/embedded/processes.ts'
import { query } from './database.ts'
import { scratch } from './process.ts'

export const patiently = { timeout: 40_000, interval: 25 }

/** A PostgreSQL server of the test's own, to stop, crash, freeze and replicate. */
export async function startCluster() {
  const folder = await scratch()
  const layout = layoutOf(folder.path)
  const binaries = await findBinaries()
  await ensureCluster(layout, binaries)
  await configure(layout.cluster, `wal_keep_size = 1GB\nwal_retrieve_retry_interval = 100ms`)
  return run(folder, await resetPassword(layout, binaries))
}

export type Cluster = Awaited<ReturnType<typeof startCluster>>

async function run(folder: Awaited<ReturnType<typeof scratch>>, password: string) {
  const directory = layoutOf(folder.path).cluster
  const binaries = await findBinaries()
  const port = await startPostmaster(directory, binaries)
  const url = `postgres://postgres:${password}@127.0.0.1:${port}/postgres`
  const sql = (text: string) => query(url, text)
  const stop = () => stopPostmaster(directory, binaries)
  const start = () => stop().then(() => startPostmaster(directory, binaries, port))
  const undoneBy = (undo: () => unknown) => ({
    [Symbol.asyncDispose]: async () => void (await undo()),
  })
  return {
    url,
    directory,
    sql,
    start,
    /** The same role and database, on this server. */
    at: (other: string) => Object.assign(new URL(other), { port }).href,
    promote: () => sql('select pg_promote(true, 60)'),
    crash: () => crash(url, directory),
    stop,
    stopped: () => stop().then(() => undoneBy(start)),

    /** Its sockets stay open, and nothing answers. */
    async frozen() {
      const pids = await signalAll(url, directory, 'SIGSTOP')
      return undoneBy(() => pids.forEach((pid) => signal(pid, 'SIGCONT')))
    },

    async replayPaused() {
      await sql('select pg_wal_replay_pause()')
      const state = () => sql('select pg_get_wal_replay_pause_state() as state')
      await expect.poll(state, patiently).toEqual([{ state: 'paused' }])
      return undoneBy(() => sql('select pg_wal_replay_resume()'))
    },

    async follow(primary: { url: string }) {
      await sql(`alter system set primary_conninfo = '${primary.url}'`)
      await sql('select pg_reload_conf()')
    },

    /** The embedded package has no pg_basebackup, so this stops the server and copies its files. */
    async standby() {
      const copy = await scratch()
      const { cluster } = layoutOf(copy.path)
      await stop()
      await cp(directory, cluster, { recursive: true })
      await writeFile(join(cluster, 'standby.signal'), '')
      await configure(cluster, `primary_conninfo = '${url}'`)
      await start()
      return run(copy, password)
    },

    async [Symbol.asyncDispose]() {
      await stop()
      await folder[Symbol.asyncDispose]()
    },
  }
}

/** Kills all of a server's processes, so that whatever was only in memory is lost. */
export async function crash(url: string, directory: string) {
  const pids = await signalAll(url, directory, 'SIGKILL')
  await expect.poll(() => pids.filter(inspectProcess), patiently).toEqual([])
}

async function signalAll(url: string, directory: string, name: NodeJS.Signals) {
  const client = new pg.Client(url).on('error', () => {})
  await client.connect()
  const postmaster = postmasterPid(directory)
  // Stopped first, so that it starts no process that the list would miss.
  process.kill(postmaster, 'SIGSTOP')
  const { rows } = await client.query(
    'select pid from pg_stat_activity where pid <> pg_backend_pid()',
  )
  await client.end()
  const pids = [postmaster, ...rows.map(({ pid }) => pid)]
  for (const pid of pids) signal(pid, name)
  return pids
}

function signal(pid: number, name: NodeJS.Signals) {
  try {
    process.kill(pid, name)
  } catch (error) {
    if (error.code !== 'ESRCH') throw error
  }
}

function configure(directory: string, lines: string) {
  return appendFile(join(directory, 'postgresql.auto.conf'), `${lines}\n`)
}
