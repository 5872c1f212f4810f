// How long an event takes to reach its receiver: alone, beside another user's thousand dead or slow
// deliveries, and among 10,000 idle webhooks. Everything is on loopback.
import { randomUUID } from 'node:crypto'
import { EventEmitter, once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import pg from 'pg'
import { startEmbedded } from '../../dist/db/embedded/server.js'
import { Caller } from '../growth/caller.ts'
import { generateMigrations, startInstance } from '../growth/instance.ts'
import { usageOf } from '../processes.js'

const AIM_MS = 2000
const SAMPLES = 7
const CHECKS = 50
const BACKLOG = 1000
const IDLE = 10_000
const TASK = { name: 'Water the plants' }

const arrivals = new EventEmitter()
const receiver = createServer((request, response) => {
  request.resume()
  if (request.url === '/dead') response.destroy()
  else if (request.url === '/quick') response.end(() => arrivals.emit('delivery'))
})
await once(receiver.listen(0, '127.0.0.1'), 'listening')
const at = (path: string): string =>
  `http://127.0.0.1:${(receiver.address() as AddressInfo).port}/${path}`

async function delaysOf(user: Caller): Promise<number[]> {
  const delays = []
  for (let sample = 0; sample < SAMPLES; sample++) {
    const arrived = once(arrivals, 'delivery', { signal: AbortSignal.timeout(60_000) })
    await user.make('/v1/tasks', TASK)
    const written = performance.now()
    await arrived
    delays.push(performance.now() - written)
    await sleep(sample * 200) // So that writes meet the poll at different moments.
  }
  return delays.sort((a, b) => a - b)
}

const cwd = mkdtempSync(join(tmpdir(), 'records-webhooks-'))
const postgres = await startEmbedded(join(cwd, 'data'))
const database = new pg.Client(postgres.url)
try {
  const token = randomUUID()
  const quiet = { HOST: '127.0.0.1', PORT: '0', LOG_LEVEL: 'error', RATE_LIMIT: '0' }
  const place = {
    cwd,
    module: fileURLToPath(new URL('../../dist/resources/index.js', import.meta.url)),
    env: { ...quiet, DATABASE_URL: postgres.url, ADMIN_TOKEN: token, WEBHOOK_TARGETS: '127.0.0.1' },
  }
  await generateMigrations(place)
  await using instance = await startInstance(place)
  await database.connect()
  const admin = new Caller(instance.address, { id: '', token })
  const user = await admin.newUser()
  await user.make('/v1/webhooks', { url: at('quick') })

  console.log('| Beside | Median, ms | Worst, ms |\n| --- | --: | --: |')
  const report = async (beside: string): Promise<number> => {
    const delays = (await delaysOf(user)).map(Math.round)
    console.log(`| ${beside} | ${delays[SAMPLES >> 1]} | ${delays.at(-1)} |`)
    return Math.max(...delays)
  }
  await report('nothing')
  for (const kind of ['dead', 'slow']) {
    for (const webhooks of [1, 100]) {
      const hog = await admin.newUser()
      for (let n = 0; n < webhooks; n++) await hog.make('/v1/webhooks', { url: at(kind) })
      const create = { op: 'create', resource: 'tasks', body: TASK }
      await hog.make('/v1/batch', { operations: Array(BACKLOG / webhooks).fill(create) })
      const worst = await report(`${BACKLOG} ${kind} deliveries, over ${webhooks}`)
      if (worst > AIM_MS) process.exitCode = 1
      await admin.send('DELETE', `/v1/users/${hog.id}`)
      receiver.closeAllConnections()
    }
  }

  // Each has an owner of its own, with events that it is past.
  await database.query(
    `with owners as (
      insert into typestate.users select gen_random_uuid(), n from generate_series(1, ${IDLE}) n returning id
    ), past as (
      insert into typestate.events (id, owner, actor, "recordId", type, record)
        select nextval('typestate.event_ids'), id, id, gen_random_uuid(), 'tasks.created', '{}'
        from owners, generate_series(1, 10) returning id, owner
    )
    insert into typestate.webhooks (id, maker, scopes, url, types, secret, cursor)
      select owner, owner, '{}', $1, '{}', '', max(id) from past group by owner`,
    [at('dead')],
  )
  await database.query('vacuum analyze')
  await report(`${IDLE} idle webhooks`)

  await sleep(3000)
  const { rows } = await database.query<{ pid: number }>('select pg_backend_pid() as pid')
  const cpuMs = (): number => usageOf(rows[0]?.pid).cpuMs
  for (const isAfterWrite of [false, true]) {
    const before = cpuMs()
    for (let check = 0; check < CHECKS; check++)
      await database.query('select typestate.check_webhooks(now(), $1)', [isAfterWrite])
    const when = isAfterWrite ? 'after a write' : 'while nothing is written'
    console.log(`Checking them for news ${when}: ${(cpuMs() - before) / CHECKS} ms of CPU.`)
  }
} finally {
  receiver.closeAllConnections()
  receiver.close()
  await database.end()
  await postgres.stop()
  rmSync(cwd, { recursive: true })
}
