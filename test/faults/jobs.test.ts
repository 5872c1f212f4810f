import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { setTimeout } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { startCluster } from '../support/cluster.ts'
import { createDatabase } from '../support/database.ts'
import { ADMIN_TOKEN, api, newUser, times } from '../support/http.ts'
import { startPgBouncer } from '../support/pgbouncer.ts'
import { ROOT, run, scratch, serve } from '../support/process.ts'
import { report, spread } from './support.ts'

const MODULE = join(ROOT, 'test/faults/jobs-service.ts')
const EACH = 5000
const INSTANCES = 3
const SERVICE_KILLS = 20
const DATABASE_CRASHES = 5
const WRITERS = 5
const BATCH = 10
const ROUNDS = SERVICE_KILLS + DATABASE_CRASHES
const GIVE_UP_MS = 120_000
const until = (condition) =>
  expect.poll(condition, { timeout: GIVE_UP_MS, interval: 20 }).toBeTruthy()

/** The other system. It outlives every fault, and remembers each call. */
async function startBank() {
  const calls: { id: string; key: string; instance: string; at: number }[] = []
  const bank = { calls, stalled: undefined as string | undefined }
  const server = createServer(async (request, response) => {
    const call = await json(request).catch(() => undefined)
    const instance = request.url.slice(1)
    if (call) calls.push({ ...call, instance, at: performance.now() })
    if (instance !== bank.stalled) response.end()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return Object.assign(bank, {
    url: `http://127.0.0.1:${server.address().port}`,
    async [Symbol.asyncDispose]() {
      server.closeAllConnections()
      await once(server.close(), 'close')
    },
  })
}

test.each(['directly', 'through PgBouncer'])(
  'each timer and each returned action happens once, through kills and crashes: %s',
  async (route) => {
    await using cluster = await startCluster()
    const database = await createDatabase({ server: cluster.url })
    await using pooler = route === 'directly' ? undefined : await startPgBouncer(database.url)
    await using bank = await startBank()
    await using folder = await scratch()
    const generated = await run(['migrate', 'generate', MODULE], { cwd: folder.path })
    expect(generated.code, generated.stderr).toBe(0)

    const startOne = async () => {
      const name = randomUUID()
      const env = {
        DATABASE_URL: pooler?.url ?? database.url,
        DATABASE_PREPARE: String(!pooler),
        BANK_URL: `${bank.url}/${name}`,
        ADMIN_TOKEN,
        LOG_LEVEL: 'error',
        RATE_LIMIT: '0',
      }
      return { name, ...(await serve({ cwd: folder.path, env }, MODULE)) }
    }
    const instances = []
    await using _all = {
      [Symbol.asyncDispose]: () => Promise.all(instances.map(({ stop }) => stop('SIGKILL'))),
    }
    while (instances.length < INSTANCES) instances.push(await startOne())
    const writers = await times(WRITERS, () => newUser(instances[0].address))

    let sent = 0
    async function post({ token }, operations, expected: number) {
      const headers = { 'idempotency-key': randomUUID() }
      for (const end = performance.now() + GIVE_UP_MS; performance.now() < end;) {
        const answer = await api(instances[sent++ % INSTANCES].address, token)
          .post('/v1/batch', { operations }, headers)
          .catch(() => undefined)
        if (answer && answer.status !== 503)
          return expect(answer.status, answer.text).toBe(expected)
        await setTimeout(50)
      }
      throw new Error('A write was never answered.')
    }
    const creates = (resource, count, body = {}) =>
      Array(count).fill({ op: 'create', resource, body })
    /** One round's share of the jobs, and some that are rolled back. */
    const write = () =>
      times(WRITERS, async (index) => {
        for (let made = 0; made < EACH / ROUNDS / WRITERS; made += BATCH) {
          await post(writers[index], [...creates('alarms', BATCH), ...creates('bills', BATCH)], 200)
        }
        const refused = [...creates('bills', 1), ...creates('bills', 1, { isRefused: true })]
        await post(writers[index], refused, 409)
      })

    /** The effects that were under way on an instance when it was killed. */
    const cutOff = new Map<string, number>()
    async function kill(index: number, since: number, written: Promise<unknown>) {
      const { name, stop } = instances[index]
      const unanswered = () => bank.calls.slice(since).filter(({ instance }) => instance === name)
      bank.stalled = name
      // The others may take all of a round's effects.
      await Promise.race([until(() => bank.calls.length > since), written])
      for (let wait = 0; wait < 20 && !unanswered().length; wait++) await setTimeout(20)
      await stop('SIGKILL')
      for (const { key } of unanswered()) if (!cutOff.has(key)) cutOff.set(key, performance.now())
      instances[index] = await startOne()
    }
    async function crash(since: number) {
      await until(() => bank.calls.length > since)
      await cluster.crash()
      await cluster.start()
    }

    const started = performance.now()
    for (let round = 1; round <= ROUNDS; round++) {
      const since = bank.calls.length
      const written = write()
      const isCrash = round % (ROUNDS / DATABASE_CRASHES) === 0
      await Promise.all([written, isCrash ? crash(since) : kill(round % INSTANCES, since, written)])
    }
    const open = 'select from typestate.jobs where next is not null limit 1'
    await expect.poll(() => database.sql(open), { timeout: GIVE_UP_MS, interval: 500 }).toEqual([])

    const rows = await database.sql(`
      select kind, id, ("stateData" ->> 'taken')::integer as taken, coalesce(receipts, 0)::integer as receipts
      from (select 'alarm' as kind, id, "stateData" from records.alarms
        union all select 'bill', id, "stateData" from records.bills) made
      left join (select of::uuid as id, count(*) as receipts from records.receipts group by 1) counted using (id)`)
    const bills = new Set(rows.filter(({ kind }) => kind === 'bill').map(({ id }) => id))
    const charged = new Set(bank.calls.map(({ id }) => id))
    const waits = Array.from(cutOff, ([key, killed]) => {
      const again = bank.calls.find((call) => call.key === key && call.at > killed)
      return (again?.at ?? Infinity) - killed
    })
    const outcome = {
      timers: rows.length - bills.size,
      effects: bills.size,
      'actions missed': rows.filter(({ taken, receipts }) => !taken || !receipts).length,
      'actions doubled': rows.filter(({ taken, receipts }) => taken > 1 || receipts > 1).length,
      'effects lost': [...bills].filter((id) => !charged.has(id)).length,
      'effects of no stored write': [...charged].filter((id) => !bills.has(id)).length,
      'second keys': new Set(bank.calls.map(({ key }) => key)).size - charged.size,
      failed: (await database.sql('select from typestate.jobs where failed')).length,
    }
    report(`${SERVICE_KILLS} SIGKILLs and ${DATABASE_CRASHES} crashes of PostgreSQL, ${route}`, {
      ...outcome,
      'effects run again': bank.calls.length - charged.size,
      'effects cut off by a kill': cutOff.size,
      'ms until those were taken up': spread(waits),
      seconds: Math.round((performance.now() - started) / 1000),
    })
    const { timers, effects, ...faults } = outcome
    expect([timers, effects]).toEqual([EACH, EACH])
    expect(Object.entries(faults).filter(([, count]) => count)).toEqual([])
    expect(cutOff.size).toBeGreaterThan(0)
    expect(Math.max(...waits)).toBeLessThan(60_000)
  },
  900_000,
)
