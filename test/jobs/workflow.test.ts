import Fastify from 'fastify'
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { records } from '../../fastify.ts'
import { createClock, openDatabase, service } from '../../index.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { kept } from '../support/service.ts'
import { outlays } from './outlays.ts'

const database = kept(await createDatabase())
const bank = vi.fn()
const clock = createClock()
const resources = [outlays]
const options = {
  url: database.url,
  resources,
  migrations: migrationsOf(resources),
  clock,
  context: { bank },
}
const db = kept(await openDatabase(options))

const [spender, treasurer] = [await db.ensureUser('spender'), await db.ensureUser('treasurer')]
const { id: team } = await db.teams(spender).create({ name: 'A team' })
await db.teams(spender).setMember(team, treasurer, { roles: ['treasurer'] })

const file = () => db.write({ user: spender, team }, (tx) => tx.outlays.create({ reason: 'Tea' }))
const approve = (outlay) => db.write({ user: treasurer, team }, (tx) => tx.outlays.approve(outlay))
const now = ({ id }) =>
  db.read({ user: service, team }, (tx) => tx.outlays.get(id, { include: { _jobs: true } }))
const PATIENTLY = { timeout: 20_000 }

async function pass(duration) {
  clock.advance(duration)
  await db.jobs.runDue()
}
async function bounced() {
  bank.mockRejectedValue(new Error('The bank is shut.'))
  const outlay = await approve(await file())
  for (let attempt = 0; attempt < 3; attempt++) await pass({ minutes: 1 })
  return now(outlay)
}

beforeEach(async () => {
  bank.mockReset().mockResolvedValue('R1')
  await database.sql('delete from typestate.jobs')
})

test('an outlay is approved, paid and settled', async () => {
  const outlay = await approve(await file())
  const [job] = (await db.jobs.list()).items
  expect(job).toMatchObject({ kind: 'effect', name: 'pay', recordId: outlay.id, owner: team })
  await pass({ days: 15 })

  expect(bank.mock.calls).toEqual([[spender, 100, job.id]])
  expect(await now(outlay)).toMatchObject({
    state: 'paid',
    stateData: { receipt: 'R1' },
    include: { _jobs: [] },
  })
})

test('a bank that keeps failing bounces it, and the script is warned', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())

  expect(await bounced()).toMatchObject({
    state: 'bounced',
    include: { _jobs: [{ name: 'pay', attempts: 3, failed: true }] },
  })
  expect(bank.mock.calls).toEqual(Array(3).fill(bank.mock.calls[0]))
  expect(warn).toHaveBeenLastCalledWith(
    expect.stringContaining('It was the last.'),
    expect.objectContaining({ detail: 'The bank is shut.' }),
  )
})

test('a bounced transfer is repeated only by its id, and then under its old key', async () => {
  const outlay = await bounced()
  const [, , key] = bank.mock.calls[0]
  bank.mockReset().mockResolvedValue('R2')

  expect(await db.jobs.retry()).toEqual({ retried: [], leftOut: [key] })
  expect(await db.jobs.retry([])).toEqual({ retried: [], leftOut: [] })
  await db.jobs.runDue()
  expect(bank).not.toHaveBeenCalled()

  expect(await db.jobs.retry([key.toUpperCase()])).toEqual({ retried: [key], leftOut: [] })
  await db.jobs.runDue()
  expect(bank.mock.calls).toEqual([[spender, 100, key]])
  expect(await now(outlay)).toMatchObject({ state: 'bounced', include: { _jobs: [] } })
})

test('one that nobody looks at lapses after 14 days, and is deleted 30 later', async () => {
  const outlay = await file()
  await pass({ days: 13, hours: 23 })
  expect(await now(outlay)).toMatchObject({
    state: 'filed',
    include: { _jobs: [{ name: 'lapse' }] },
  })
  await pass({ hours: 1 })
  expect(await now(outlay)).toMatchObject({
    state: 'lapsed',
    include: { _jobs: [{ name: 'delete' }] },
  })
  await pass({ days: 30 })
  await expect(now(outlay)).rejects.toMatchObject({ code: 'not_found' })
})

describe('a script', () => {
  test('runs jobs from `start` until `close`', async () => {
    const other = await openDatabase(options)
    other.jobs.start()
    const outlay = await approve(await file())
    await expect.poll(() => now(outlay), PATIENTLY).toMatchObject({ state: 'paid' })
    await other.close()

    expect(() => other.jobs.start()).toThrow('has been closed')
    await expect(other.jobs.runDue()).rejects.toThrow('has been closed')
  })

  test('cannot run them inside a transaction, or on a read-only database', async () => {
    await expect(db.write(spender, () => db.jobs.runDue())).rejects.toThrow('inside another')
    await using reader = await openDatabase({ ...options, readOnly: true })
    expect(reader).not.toHaveProperty('jobs')
  })
})

describe('the plugin', () => {
  async function startApp(more = {}) {
    const app = Fastify()
    await app.register(records({ ...options, authenticate: () => ({ user: 'spender' }), ...more }))
    return app.ready()
  }

  test('runs a 14-day timer by the clock that it is given', async () => {
    await using _app = await startApp()
    const outlay = await file()
    clock.advance({ days: 14 })
    await expect.poll(() => now(outlay), PATIENTLY).toMatchObject({ state: 'lapsed' })
  })

  // A worker's first claim goes out as it starts, and closing waits for what that found.
  test.each([
    [{}, 'paid'],
    [{ worker: false }, 'approved'],
    [{ readOnly: true }, 'approved'],
  ])('with %j leaves an outlay that is due %s', async (more, state) => {
    const outlay = await approve(await file())
    const app = await startApp(more)
    await app.inject({ url: '/v1/me' })
    await app.close()
    expect(await now(outlay)).toMatchObject({ state })
  })

  test('refuses a `worker` that is no boolean', async () => {
    await expect(startApp({ worker: 'false' })).rejects.toThrow('`worker` must be true or false')
  })
})
