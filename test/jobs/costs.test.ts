import { setTimeout } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { AFTER_COMMIT } from '../../db/connection/wal-monitor.ts'
import { claimJobs, holdJobs } from '../../db/jobs/claim.ts'
import { Type, defineResource } from '../../index.ts'
import { NOBODY } from '../../src/access/standing.ts'
import { createClock } from '../../src/jobs/clock.ts'
import { createDatabase } from '../support/database.ts'
import { startProxy } from '../support/proxy.ts'
import { startInstance, startService } from '../support/service.ts'

const title = Type.String({ default: '' })
const notes = defineResource({
  name: 'notes',
  singular: 'Note',
  fields: { title },
  initial: 'open',
  states: { open: {}, shut: {} },
}).transition('shut', { from: 'open', to: 'shut' })
const offers = defineResource({
  name: 'offers',
  singular: 'Offer',
  fields: { title },
  initial: 'open',
  states: { open: {}, sold: {}, shipped: {}, lapsed: {} },
})
  .transition('sell', { from: 'open', to: 'sold' })
  .transition('ship', { from: 'sold', to: 'shipped' })
  .transition('lapse', { from: 'open', to: 'lapsed', after: { days: 1 } })
  .effect('announce', { on: ['create', 'update'], run: () => {} })
  .effect('pack', { on: 'sell', run: () => ({ action: 'ship' }) })
  .effect('mourn', { on: 'lapse', attempts: 1, run: () => Promise.reject(new Error('No.')) })
const alarms = defineResource({
  name: 'alarms',
  singular: 'Alarm',
  fields: {},
  initial: 'set',
  states: { set: {} },
}).transition('ring', { from: 'set', to: 'set', at: () => undefined })

/** Unprepared, each statement is sent with its text, after an empty name. */
const PARSE = /P\0[^]{3}\0([a-z][^\0]+)\0/g

async function startTapped(resources, env = {}) {
  const database = await createDatabase()
  const proxy = await startProxy(database.url)
  const instance = await startInstance(proxy.url, {
    resources,
    env: { DATABASE_PREPARE: 'false', ...env },
  })
  const user = await instance.user()
  await user.create('notes', {})
  return {
    user,
    engine: instance.engine,
    /** The statements of each round trip. */
    async tripsOf(task) {
      proxy.sent.length = 0
      await task()
      const trips = proxy.sent.map((trip) => Array.from(trip.matchAll(PARSE), ([, text]) => text))
      // A token is looked up again whenever the last look-up has grown old.
      return trips.filter((trip) => !/token_with_hash|pg_backend_pid/.test(trip.join()))
    },
    async [Symbol.asyncDispose]() {
      for (const each of [instance, proxy, database]) await each[Symbol.asyncDispose]()
    },
  }
}

test('an idle instance sends at most 5 statements a second, however many names it has', async () => {
  await using tapped = await startTapped([notes, offers, alarms], { WEBHOOK_TARGETS: '127.0.0.1' })
  tapped.engine.startWorking()
  await setTimeout(3000) // It asks more often at first.
  const trips = await tapped.tripsOf(() => setTimeout(5000))
  expect(trips.join()).toContain('claim_jobs')
  expect(trips.flat().length).toBeLessThanOrEqual(5 * 5)
})

test('asking for work costs no more where there are replicas', async () => {
  await using absent = await createDatabase() // Any server will do: no read goes to it.
  await using tapped = await startTapped([notes, offers], { DATABASE_REPLICA_URLS: absent.url })
  const isOurs = (trip) => trip.includes(AFTER_COMMIT.text) || /claim_jobs/.test(trip.join())

  const trips = await tapped.tripsOf(() => tapped.engine.worker.runDue())

  expect(trips.filter(isOurs).map((trip) => trip.length)).toEqual([2])
})

test('a resource with no timer or effect pays nothing for those of another', async () => {
  const tour = async (resources) => {
    await using tapped = await startTapped(resources)
    const { user } = tapped
    return await tapped.tripsOf(async () => {
      const path = `/v1/notes/${(await user.create('notes', {})).id}`
      await user.patch(path, { title: 'Changed' })
      await user.post(`${path}/shut`)
      await user.get(path)
      await user.delete(path)
    })
  }
  const alone = await tour([notes])
  expect(alone.map((trip) => trip.length)).toEqual([2, 2, 3, 1, 1, 2, 2])
  expect(alone.join()).not.toMatch(/job/)
  expect(await tour([notes, offers])).toEqual(alone)
})

test('with no timer or effect anywhere, a worker sends nothing', async () => {
  await using tapped = await startTapped([notes])
  const { worker } = tapped.engine
  expect(await tapped.tripsOf(() => (worker.start(), worker.runDue()))).toEqual([])
})

test('a create, a patch and a delete take one round trip, with their timers and effects', async () => {
  await using tapped = await startTapped([notes, offers])
  const { user } = tapped
  const trips = await tapped.tripsOf(async () => {
    const path = `/v1/offers/${(await user.create('offers', {})).id}`
    await user.patch(path, { title: 'Changed' })
    await user.delete(path)
  })
  expect(trips.map((trip) => trip.length)).toEqual([2, 2, 2])
})

const PENDING = `
  insert into typestate.jobs (owner, resource, "recordId", name, created, due, next, held, actor, record)
  select $1, 'offers', gen_random_uuid(), name, now(), due, due, n % 10 = 0, actor, record
  from generate_series(1, 33334) n, (values
    ('lapse', now() + interval '1 year', null::uuid, null),
    ('announce', now() + interval '1 year', $1::uuid, '{}'),
    ('backlog', now(), $1::uuid, '{}')
  ) kinds(name, due, actor, record)`
const PAGES = `select (heap_blks_read + heap_blks_hit + idx_blks_read + idx_blks_hit)::integer as pages
  from pg_statio_user_tables where relname = 'jobs'`

test.each([
  ['was empty', 'plans, fills'],
  ['had just been emptied', 'plans, empties, analyses, runs, fills'],
  ['was full', 'fills, analyses, plans'],
])(
  'among 100,000 jobs, each step reads few pages under plans made while the table %s',
  async (_, steps) => {
    const clock = createClock()
    const resources = [offers, alarms]
    await using service = await startService({ resources, clock, env: { DATABASE_POOL_SIZE: '1' } })
    const { database, engine } = service
    const user = await service.user()
    const session = engine.writer(NOBODY)
    const everyStep = async () => {
      const [sold, gone] = [await user.create('offers', {}), await user.create('offers', {})]
      await user.create('offers', {})
      await user.create('alarms', {})
      await user.post(`/v1/offers/${sold.id}/sell`)
      await user.delete(`/v1/offers/${gone.id}`)
      clock.advance({ days: 1 })
      await engine.worker.runDue()
      const wanted = { resource: 'offers', name: 'backlog', most: 2, bytes: 100 }
      await holdJobs(session, clock, await claimJobs(session, service.engine, [wanted]), 0)
    }
    // An analysis of any table in a statement would have it planned again.
    for (const table of ['typestate.jobs', 'typestate.events', 'records.offers'])
      await database.sql(`alter table ${table} set (autovacuum_enabled = off)`)
    const tasks = {
      analyses: () => database.sql('vacuum analyze typestate.jobs'),
      empties: () => database.sql('delete from typestate.jobs'),
      runs: everyStep,
      fills: () => database.sql(PENDING, [user.id]),
      // PostgreSQL settles on a plan at a statement's sixth run.
      plans: async () => {
        for (let run = 0; run < 7; run++) await everyStep()
      },
    }
    for (const step of steps.split(', ')) await tasks[step]()

    const pages = async () => {
      // Its counters are published without ending the connection, and so its plans.
      const lease = await engine.pools.find(({ name }) => name === 'write').acquire([NOBODY])
      await lease.send([{ text: 'select pg_stat_force_next_flush()', values: [] }])
      await lease.send([{ text: 'select', values: [] }])
      lease.release()
      return (await database.sql(PAGES))[0].pages
    }
    const others = `select from pg_stat_activity where datname = current_database()
    and backend_type = 'client backend' and application_name = '' and pid <> pg_backend_pid()`
    await expect.poll(() => database.sql(others), { timeout: 10_000 }).toEqual([])
    const before = await pages()
    await everyStep()
    const read = (await pages()) - before
    expect(read).toBeGreaterThan(0)
    expect(read).toBeLessThan(700) // About 450, and the table alone has 1,800.
  },
  120_000,
)
