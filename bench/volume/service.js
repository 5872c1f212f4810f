import { randomUUID } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import pg from 'pg'
import { start, usageOf } from '../processes.js'

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

async function query(url, text) {
  const client = new pg.Client(url)
  await client.connect()
  await client.query(text).finally(() => client.end())
}

/** Runs `work` against a new process on a new database, as its one user. */
export async function withService({ server, directory }, role, work) {
  const [name, token] = [`bench_${Date.now()}`, randomUUID()]
  const url = Object.assign(new URL(server), { pathname: name })
  if (role === 'plain owner') {
    Object.assign(url, { username: name, password: token })
    await query(server, `create role ${name} login password '${token}'`)
  }
  await query(server, `create database ${name} owner ${url.username}`)
  const env = {
    PORT: '0',
    DATABASE_URL: url.href,
    ADMIN_TOKEN: token,
    LOG_LEVEL: 'warn',
    RATE_LIMIT: '0',
  }
  const service = start(process.execPath, ['--max-semi-space-size=16', MAIN, 'serve'], {
    cwd: directory,
    env,
  })
  try {
    const address = await service.address()
    const send = async (path, init) => {
      const response = await fetch(`${address}/v1/bookmarks${path}`, {
        ...init,
        headers: { authorization: `Bearer ${token}` },
      })
      if (!response.ok) throw new Error(`${path} answered ${await response.text()}`)
      return response
    }
    return await work({
      url: url.href,
      send,
      sql: (text) => query(url.href, text),
      peakMb: () => usageOf(service.pid).peakMb,
    })
  } finally {
    await service[Symbol.asyncDispose]()
    await query(server, `drop database ${name} with (force)`)
  }
}

export async function secondsOf(work) {
  const started = performance.now()
  await work()
  return (performance.now() - started) / 1000
}
