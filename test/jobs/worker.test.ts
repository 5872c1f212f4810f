import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { Problem, Type, can, defineResource, provided } from '../../index.ts'
import { createClock } from '../../src/jobs/clock.ts'
import { migrationsOf } from '../support/database.ts'
import { times, upload } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'

const outside = { post: vi.fn(), ring: vi.fn(), stamp: vi.fn() }

const letters = defineResource({
  name: 'letters',
  singular: 'Letter',
  fields: { text: Type.String({ default: '' }) },
}).effect('post', { on: 'create', run: (_granted, ...rest) => outside.post(...rest) })
const calls = defineResource({ name: 'calls', singular: 'Call', fields: {} }).effect('ring', {
  on: 'create',
  run: () => outside.ring(),
})
const stamps = defineResource({ name: 'stamps', singular: 'Stamp', fields: {} }).after('create', {
  needs: [provided('stamp')],
  run: ({ stamp }) => stamp(),
})
const permits = defineResource({
  name: 'permits',
  singular: 'Permit',
  fields: {},
  initial: 'valid',
  states: { valid: {}, expired: {} },
})
  .transition('expire', { from: 'valid', to: 'expired', after: { days: 1 } })
  .after('expire', { needs: [can(stamps, 'create')], run: (tx) => tx.stamps.create({}) })

const clock = createClock()
const resources = [letters, calls, stamps, permits]
const choices = { resources, clock, context: outside, migrations: migrationsOf(resources) }
const service = kept(await startService(choices))
const { database } = service
const { worker } = service.engine
const user = await service.user()

const another = () => startInstance(database.url, choices)
const jobs = () => database.sql('select name, attempts, error from typestate.jobs')
const until = (check) => vi.waitFor(check, { timeout: 30_000 })
const untilCalled = (mock, count = 1) => until(() => expect(mock).toHaveBeenCalledTimes(count))
const createMany = (resource, count, row = {}) =>
  upload(user, resource, JSON.stringify(Array(count).fill(row)))

/** Has every call wait for the function that this returns. */
function stall(mock) {
  let release
  mock.mockReturnValue(new Promise((resolve) => (release = resolve)))
  return release
}

beforeEach(async () => {
  for (const mock of Object.values(outside)) mock.mockReset()
  await database.sql('delete from typestate.jobs')
})
afterEach(() => void vi.useRealTimers())

test('a slow effect holds up no other name', async () => {
  await using other = await another()
  const release = stall(outside.post)
  await createMany('letters', 200)
  other.engine.worker.start()
  await untilCalled(outside.post, 32)
  await user.create('calls', {})
  await until(async () => expect(await jobs()).toHaveLength(200))
  expect(outside.ring).toHaveBeenCalledOnce()
  expect(outside.post).toHaveBeenCalledTimes(32)
  release()
})

test("nor does a timer's slow hook, though it holds connections", async () => {
  await using other = await another()
  const release = stall(outside.stamp)
  await createMany('permits', 20)
  clock.advance({ days: 1 })
  other.engine.worker.start()
  await until(() => expect(outside.stamp).toHaveBeenCalled())
  await user.create('calls', {})
  await until(async () => expect(await jobs()).toHaveLength(20))
  release()
})

test('the claim on a long effect is renewed', async () => {
  await using other = await another()
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  const release = stall(outside.post)
  await user.create('letters', {})
  const slow = other.engine.worker.runDue()
  await untilCalled(outside.post)
  const next = async () => (await database.sql('select next from typestate.jobs'))[0].next
  for (let renewal = 0; renewal < 3; renewal++) {
    clock.advance({ seconds: 20 })
    const wanted = clock.now().getTime() + 25_000
    vi.advanceTimersByTime(10_000)
    await until(async () => expect((await next()).getTime()).toBeGreaterThan(wanted))
  }
  await worker.runDue()
  release()
  await slow
  expect(outside.post).toHaveBeenCalledOnce()
})

test('a worker does not start a job again that it is still running', async () => {
  const release = stall(outside.post)
  await user.create('letters', {})
  const first = worker.runDue()
  await untilCalled(outside.post)
  clock.advance({ minutes: 1 })
  await user.create('calls', {})
  const second = worker.runDue()
  await untilCalled(outside.ring)
  release()
  await Promise.all([first, second])
  expect(outside.post).toHaveBeenCalledOnce()
})

test('a stop gives unfinished jobs back, at no cost in attempts and ahead of a backlog', async () => {
  await using other = await another()
  stall(outside.post)
  await user.create('letters', { text: 'cut off' })
  void other.engine.worker.runDue()
  await untilCalled(outside.post)
  await createMany('letters', 100)
  await other.engine.worker.stop()
  const [[, { key, signal }]] = outside.post.mock.calls
  expect(signal.aborted).toBe(true)

  outside.post.mockReset()
  await worker.runDue()
  expect(outside.post).toHaveBeenCalledTimes(101)
  const firstClaim = outside.post.mock.calls.slice(0, 32).map(([, attempt]) => attempt)
  expect(firstClaim).toContainEqual(expect.objectContaining({ key, attempt: 1 }))
})

test("a stop rolls back timers whose hook's hook never returns, and gives back those behind them", async () => {
  const other = await another()
  stall(outside.stamp)
  await createMany('permits', 10)
  const before = await user.all('/v1/stamps')
  clock.advance({ days: 1 })
  void other.engine.worker.runDue()
  await untilCalled(outside.stamp, 4)
  await other[Symbol.asyncDispose]()
  expect(await jobs()).toMatchObject(Array(10).fill({ attempts: 0 }))

  outside.stamp.mockReset()
  await worker.runDue()
  expect(await jobs()).toEqual([])
  expect(await user.all('/v1/stamps')).toHaveLength(before.length + 10)
})

test('large records are claimed a few at a time', async () => {
  const text = 'x'.repeat(1_000_000)
  for (let letter = 0; letter < 20; letter++) await user.create('letters', { text })
  const release = stall(outside.post)
  const first = worker.runDue()
  await until(() => expect(outside.post).toHaveBeenCalled())
  await user.create('calls', {})
  const second = worker.runDue()
  await untilCalled(outside.ring)
  expect(outside.post).toHaveBeenCalledTimes(9)
  release()
  await Promise.all([first, second])
  expect(outside.post).toHaveBeenCalledTimes(20)
})

test('a lost connection uses up no attempt', async () => {
  outside.stamp.mockImplementationOnce(() => database.disconnectAll())
  await user.create('permits', {})
  clock.advance({ days: 1 })
  await worker.runDue()
  expect(outside.stamp).toHaveBeenCalledTimes(2)
  expect(await jobs()).toEqual([])
})

test('a job that stays unavailable while the database is not has failed', async () => {
  outside.stamp.mockImplementation(() => {
    if (outside.stamp.mock.calls.length === 2) clock.advance({ minutes: 1 })
    throw new Problem('unavailable', 'The registry is shut.')
  })
  await user.create('permits', {})
  clock.advance({ days: 1 })
  await worker.runDue()
  expect(await jobs()).toEqual([{ name: 'expire', attempts: 1, error: 'The registry is shut.' }])
})

test('a failure counts whatever was thrown', async () => {
  outside.post.mockRejectedValue(Object.assign(Object.create(null), { status: 502 }))
  await user.create('letters', {})
  await worker.runDue()
  expect(await jobs()).toMatchObject([{ error: expect.stringContaining('status: 502') }])
})

test('an attempt that two workers ran is counted by one', async () => {
  await using other = await another()
  const outcomes = []
  const workers = [worker, other.engine.worker]
  for (const each of workers) each.onOutcome = (_job, outcome) => outcomes.push(outcome)
  const release = stall(outside.post)
  await user.create('letters', {})
  const runs = []
  for (const each of workers) {
    runs.push(each.runDue())
    await untilCalled(outside.post, runs.length)
    clock.advance({ minutes: 1 })
  }
  release()
  await Promise.all(runs)
  expect(outcomes).toEqual(['done'])
})

test('a timer that only a newer instance knows is left to it', async () => {
  await times(2, () => user.create('permits', {}))
  outside.stamp.mockRejectedValue(new Error('Not yet.'))
  await database.sql(`insert into typestate.jobs (owner, resource, "recordId", name, created, due, next)
    select owner, resource, "recordId", 'remind', created, created, created from typestate.jobs`)
  clock.advance({ days: 1 })
  await worker.runDue()
  expect((await jobs()).filter(({ name }) => name === 'remind')).toHaveLength(2)
})
