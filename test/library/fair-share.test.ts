import pg from 'pg'
import { describe, expect, test } from 'vitest'
import { openDatabase } from '../../index.ts'
import { resources } from '../../resources/index.ts'
import { createDatabase } from '../support/database.ts'
import { expectProblem, tally, times } from '../support/http.ts'
import { kept, startInstance } from '../support/service.ts'

const patiently = { timeout: 10_000 }

/** An instance whose database is its own, so that locks and connections can be counted. */
async function start(size: number) {
  const database = await createDatabase()
  const service = await startInstance(database.url, { env: { DATABASE_POOL_SIZE: `${size}` } })
  const blocker = new pg.Client(database.superuserUrl)
  await blocker.connect()
  const usage = (name: string) => service.engine.pools.find((pool) => pool.name === name).usage()
  return {
    ...service,
    block: (statement: string) => blocker.query(`begin; ${statement}`),
    unblock: () => blocker.query('rollback'),
    /** Until that many requests hold a connection or wait for one, each by itself. */
    untilAsked: (name: string, count: number) =>
      expect.poll(() => usage(name).busy + usage(name).waiting, patiently).toBe(count),
    usage,
    async [Symbol.asyncDispose]() {
      await blocker.end()
      await service[Symbol.asyncDispose]()
      await database[Symbol.asyncDispose]()
    },
  }
}

describe.each([
  [10, 8],
  [2, 1],
])('with pools of %i, other users are served while one user', async (size, share) => {
  const service = kept(await start(size))
  const [busy, other] = await times(2, service.user)

  test.each([
    ['lone writes', () => ({})],
    ['transactions', () => ({ 'idempotency-key': crypto.randomUUID() })],
  ])('has many %s waiting for a lock', async (_what, headers) => {
    await service.block('lock records.threads')
    const stuck = times(20, () => busy.post('/v1/threads', { title: 'a' }, headers()))
    await service.untilAsked('write', 20)
    const answers = await times(5, () => other.post('/v1/tasks', { name: 'a' }, headers()))
    const usage = service.usage('write')
    await service.unblock()

    expect(tally(answers)).toEqual({ 201: 5 })
    expect(usage).toMatchObject({ busy: share, waiting: 20 - share })
    expect(tally(await stuck)).toEqual({ 201: 20 })
  })

  test('imports into a thread and posts to it nine times', async () => {
    const { id: threadId } = await busy.create('threads', { title: 'a' })
    await service.block(`select from records.threads where id = '${threadId}' for update`)
    const csv = { 'content-type': 'text/csv' }
    const imported = busy.post('/v1/comments/import', `threadId,body\n${threadId},a\n`, csv)
    const posted = times(9, () => busy.post('/v1/comments', { threadId, body: 'a' }))
    await service.untilAsked('write', 10)
    const answer = await other.post('/v1/tasks', { name: 'a' })
    await service.unblock()

    expect(answer.status).toBe(201)
    expect(tally([await imported, ...(await posted)])).toEqual({ 200: 1, 201: 9 })
  })

  test('has many reads waiting for a lock, and a token is yet to be looked up', async () => {
    const stranger = await service.user()
    await service.block('lock records.threads')
    const stuck = times(20, () => busy.get('/v1/threads'))
    await service.untilAsked('read', 20)
    const answers = [await stranger.get('/v1/tasks'), await service.anonymous.get('/readyz')]
    await service.unblock()

    expect(tally(answers)).toEqual({ 200: 2 })
    expect(tally(await stuck)).toEqual({ 200: 20 })
  })
})

test('a user past their share waits, and is then refused by name', async () => {
  await using service = await start(2)
  const user = await service.user()
  await service.block('lock records.threads')
  const first = user.post('/v1/threads', { title: 'a' })
  await service.untilAsked('write', 1)
  const second = await user.post('/v1/threads', { title: 'b' })
  await service.unblock()

  expectProblem(second, 503, 'unavailable', {
    detail: expect.stringMatching(/limit of 5 s.*your share of its connections, 1 of 2/),
  })
  expect((await first).status).toBe(201)
})

describe('a program', async () => {
  const database = kept(await createDatabase())
  const open = (poolSize: number) => openDatabase({ url: database.url, resources, poolSize })

  test.each([2, 10])(
    'can hold %i transactions of one user open in a pool of as many, and still serve another',
    async (size) => {
      await using db = await open(size)
      const [busy, other] = await times(2, () => db.ensureUser(crypto.randomUUID()))
      const transactions = await times(size, () => db.beginWrite(busy))
      try {
        await Promise.all(transactions.map((tx) => tx.tasks.create({ name: 'held' })))
        const task = await db.write(other, (tx) => tx.tasks.create({ name: 'served' }))

        expect(task.name).toBe('served')
      } finally {
        await Promise.all(transactions.map((tx) => tx.rollback()))
      }
    },
  )

  test.each([1, 2, 10, NaN, Infinity])(
    'runs many transactions of one user at once through a pool of %d',
    async (size) => {
      await using db = await open(size)
      const user = await db.ensureUser(crypto.randomUUID())
      await times(15, () => db.write(user, (tx) => tx.tasks.create({ name: 'a' })))

      expect((await db.read(user, (tx) => tx.tasks.list())).items).toHaveLength(15)
    },
  )
})
