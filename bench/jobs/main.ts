// Timers and effects, with a million pending. `--quick` is a tenth of the size.
import { randomUUID } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import pg from 'pg'
import { startEmbedded } from '../../dist/db/embedded/server.js'
import { Line, type Member } from '../access/line.ts'
import { median } from '../access/service.ts'
import { type Place, generateMigrations, startInstance } from '../growth/instance.ts'
import { type Site, compareBacklogs, untilAllShut } from './backlog.ts'
import { startCounter } from './counter.ts'

const AIM = { lateMs: 2000, idleStatements: 5 }
const USERS = 10
/** Long enough for a worker that found nothing to slow down to its idle pace. */
const SETTLE_MS = 3000
const IDLE_SECONDS = 10

const { quick } = parseArgs({ options: { quick: { type: 'boolean' } } }).values
const effort = quick
  ? { pending: 100_000, probes: 3, backlog: 500, rounds: 3 }
  : { pending: 1_000_000, probes: 6, backlog: 2000, rounds: 5 }

/** Only the jobs are made, as a record is not read until its timer is due. */
async function addPending({ sql, users }: Site): Promise<void> {
  await sql(
    `insert into typestate.jobs (owner, resource, "recordId", name, created, due, next)
    select $1, (array['alarms', 'offers'])[n % 2 + 1], lpad(n::text, 32, '0')::uuid, 'shut', now(), due, due
    from generate_series(1, $2) n, lateral (select now() + interval '1 day' + n * interval '1 s') _(due)`,
    users[0].id,
    effort.pending,
  )
  await sql('vacuum analyze')
  await sql('checkpoint')
}

/** Each timer meets an idle worker, at another point of its pause. */
async function measureLateness(site: Site): Promise<boolean> {
  using line = new Line(site.instance.address)
  const late = []
  for (let probe = 0; probe < effort.probes; probe++) {
    const until = new Date(Date.now() + SETTLE_MS + (probe * 1250) / effort.probes)
    await line.json(site.users[0], 'POST', 'alarms', { title: 'Wake', until })
    await untilAllShut(site, 'alarms', 10)
    late.push(Date.now() - until.getTime())
  }
  const worst = Math.max(...late)
  const pending = effort.pending.toLocaleString('en')
  const figures = `${median(late)} ms late at the median, and ${worst} ms at worst`
  return verdict(`Among ${pending} pending, a timer is ${figures}`, worst <= AIM.lateMs)
}

async function countIdleStatements(place: Place, url: string): Promise<boolean> {
  using counter = await startCounter(url)
  const env = { ...place.env, DATABASE_URL: counter.url, WEBHOOK_TARGETS: '127.0.0.1' }
  await using _instance = await startInstance({ ...place, env })
  await sleep(SETTLE_MS)
  counter.statements = 0
  await sleep(IDLE_SECONDS * 1000)
  const rate = counter.statements / IDLE_SECONDS
  const finding = `Idle, with webhooks on, an instance sends ${rate} statements a second`
  return verdict(finding, rate <= AIM.idleStatements)
}

function verdict(finding: string, isMet: boolean): boolean {
  console.log(`${finding}: ${isMet ? 'met' : 'missed'}.\n`)
  return isMet
}

async function measure(cwd: string, url: string, database: pg.Client): Promise<boolean[]> {
  const admin = { id: '', token: randomUUID() }
  const settings = { HOST: '127.0.0.1', PORT: '0', LOG_LEVEL: 'error', RATE_LIMIT: '0' }
  const place = {
    cwd,
    module: fileURLToPath(new URL('resources.ts', import.meta.url)),
    env: { ...settings, DATABASE_URL: url, ADMIN_TOKEN: admin.token },
  }
  await generateMigrations(place)
  await using instance = await startInstance(place)
  using line = new Line(instance.address)
  const newUser = (): Promise<Member> => line.json(admin, 'POST', 'users', { name: randomUUID() })
  const users: [Member, ...Member[]] = [await newUser()]
  while (users.length < USERS) users.push(await newUser())
  const sql: Site['sql'] = async (text, ...values) => {
    const { rows } = await database.query<unknown[]>({ text, values, rowMode: 'array' })
    return rows.map(([first]) => String(first))
  }
  const site = { instance, users, sql }
  await addPending(site)
  return [
    await measureLateness(site),
    await countIdleStatements(place, url),
    await compareBacklogs(site, effort),
  ]
}

const folder = mkdtempSync(join(tmpdir(), 'records-jobs-'))
const postgres = await startEmbedded(join(folder, 'data'))
const database = new pg.Client(postgres.url)
try {
  await database.connect()
  if ((await measure(folder, postgres.url, database)).includes(false)) process.exitCode = 1
} finally {
  await database.end()
  await postgres.stop()
  rmSync(folder, { recursive: true })
}
