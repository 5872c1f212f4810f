import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { handOver, setupAccount } from '../../db/embedded/account.ts'
import { freePort } from '../../db/embedded/postmaster.ts'
import { startDaemon } from '../support/daemon.ts'
import { ROOT, scratch } from '../support/process.ts'

export const exec = promisify(execFile)

const { PG_BIN = '/usr/lib/postgresql/15/bin' } = process.env
export const PATH = `${PG_BIN}:${process.env.PATH}`

/** Runs the commands under a heading of the operations page, so that the page cannot go stale. */
export function runDocumented(heading: string, cwd: string, env: Record<string, string> = {}) {
  const page = readFileSync(join(ROOT, 'docs/operations.md'), 'utf8')
  const [, section] = page.split(`# ${heading}\n`)
  const [, commands] = /```sh\n([^]*?)```/.exec(section)
  return exec('sh', ['-ec', commands], { cwd, env: { PATH, ...env } })
}

/** Makes a cluster in `folder`, as the postgres image does: passwords over TCP, trust on the socket. */
export async function initdb(folder: string, password: string) {
  const account = await setupAccount()
  await writeFile(join(folder, 'password'), password)
  await handOver(folder, account)
  const auth = ['--pwfile=password', '--auth-host=scram-sha-256', '--auth-local=trust']
  await exec('initdb', ['--username=postgres', '--locale=C.UTF-8', ...auth, 'data'], {
    ...account,
    cwd: folder,
    env: { PATH },
  })
}

export const listenOn = (port: number, sockets = '') => [
  '-h',
  '127.0.0.1',
  '-p',
  `${port}`,
  '-k',
  sockets,
]

/** A new cluster of the installed PostgreSQL, whose version its pg_dump matches. */
export async function startLocalCluster() {
  const folder = await scratch()
  const password = crypto.randomUUID()
  await initdb(folder.path, password)
  const port = await freePort()
  const url = `postgres://postgres:${password}@127.0.0.1:${port}/postgres`
  const server = await startDaemon(['postgres', '-D', 'data', ...listenOn(port)], {
    cwd: folder.path,
    env: { PATH },
    url,
  })
  return {
    url,
    async [Symbol.asyncDispose]() {
      await server.stop()
      await folder[Symbol.asyncDispose]()
    },
  }
}
