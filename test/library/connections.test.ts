import pg from 'pg'
import { describe, expect, test } from 'vitest'
import { Query } from '../../db/sql/query.ts'
import { literal, sql } from '../../db/sql/sql.ts'
import { createDatabase } from '../support/database.ts'
import { expectProblem } from '../support/http.ts'
import { startProxy } from '../support/proxy.ts'
import { kept, startInstance } from '../support/service.ts'

const database = kept(await createDatabase())
const proxy = kept(await startProxy(database.url))
const service = kept(await startInstance(proxy.url, { env: { DATABASE_POOL_SIZE: '1' } }))
const user = await service.user()

const countPrepared = Query.select([sql`count(*)`], sql`pg_prepared_statements`)

test.each([
  ['bookmarks', (n: number) => ({ url: `https://example.org/${n}` }), { title: 'b' }],
  ['tasks', () => ({ name: 'a' }), { priority: 1 }],
])(
  'get, list, create, a flat patch and delete of %s each take one round trip',
  async (resource, body, patch) => {
    const rounds = []
    for (let round = 0; round < 3; round++) {
      const trips = []
      const counted = async (request: () => Promise<{ status: number; body: { id: string } }>) => {
        const before = proxy.roundTrips
        const answer = await request()
        expect(answer.status).toBeLessThan(300)
        trips.push(proxy.roundTrips - before)
        return answer.body
      }
      const { id } = await counted(() => user.post(`/v1/${resource}`, body(round)))
      await counted(() => user.get(`/v1/${resource}/${id}`))
      await counted(() => user.get(`/v1/${resource}`))
      await counted(() => user.patch(`/v1/${resource}/${id}`, patch, { 'if-match': '"1"' }))
      await counted(() => user.delete(`/v1/${resource}/${id}`))
      rounds.push(trips)
    }
    // A round may also open a connection, or look its token up again.
    expect(rounds).toContainEqual([1, 1, 1, 1, 1])
  },
)

test('a request that is refused as invalid never reaches the database', async () => {
  const trips = []
  for (let round = 0; round < 2; round++) {
    const before = proxy.roundTrips
    expect((await user.post('/v1/comments', { body: 5 })).status).toBe(400)
    trips.push(proxy.roundTrips - before)
  }
  expect(trips).toContain(0)
})

test('a write whose commit fails is not acknowledged, though its row had arrived', async () => {
  await database.sql('alter table records.threads add unique (title) deferrable initially deferred')
  await user.create('threads', { title: 'once' })

  expect((await user.post('/v1/threads', { title: 'once' })).status).toBe(500)
  expect(await user.all('/v1/threads?title=once')).toHaveLength(1)
})

describe('prepared statements', () => {
  test('are bounded in number', async () => {
    const reader = service.engine.reader(user.id)
    for (let n = 0; n < 150; n++)
      expect(await reader.run(Query.select([literal(`${n}`)]))).toEqual([[`${n}`]])

    const prepared = Number((await reader.run(countPrepared))[0][0])
    expect(prepared).toBeGreaterThanOrEqual(100)
    expect(prepared).toBeLessThanOrEqual(102)
  })

  test('stay right after an error and after a change to the table', async () => {
    const late = Query.select([sql`count(late)`], sql`records.documents`)
    await expect(service.engine.reader(user.id).run(late)).rejects.toThrow('does not exist')
    await user.get('/v1/documents')
    await database.sql('alter table records.documents add late int')

    expect(await service.engine.reader(user.id).run(late)).toEqual([['0']])
    expect((await user.get('/v1/documents')).status).toBe(200)
  })

  test('can be switched off', async () => {
    await using plain = await startInstance(database.url, {
      env: { DATABASE_PREPARE: 'false', DATABASE_POOL_SIZE: '1' },
    })
    await plain.as(user).get('/v1/tasks')

    expect(await plain.engine.reader(user.id).run(countPrepared)).toEqual([['0']])
  })
})

describe('when the server ends a connection', () => {
  test.each([
    [
      'by a signal',
      () =>
        database.sql(
          `select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`,
        ),
    ],
    ['without a word', async () => proxy.cut()],
  ])('%s in the middle of a request, that is a 503 and the next one works', async (_how, end) => {
    const { id } = await user.create('tasks', { name: 'a' })
    const blocker = new pg.Client(database.superuserUrl)
    await blocker.connect()
    await blocker.query('begin; select from records.tasks for update')
    const blocked = user.post(`/v1/tasks/${id}/start`)
    await database.untilBlocked()
    await end()

    const answer = await blocked
    expectProblem(answer, 503, 'unavailable')
    expect(answer.headers.get('retry-after')).toBe('1')
    await blocker.end()
    expect((await user.post(`/v1/tasks/${id}/start`)).status).toBe(200)
  })

  test('between the statements of a transaction, the process lives', async () => {
    const work = service.engine.writer(user.id).atomically(async (tx) => {
      await tx.run(countPrepared)
      await database.disconnectAll()
      await tx.run(countPrepared)
    })

    await expect(work).rejects.toMatchObject({ code: 'unavailable' })
    expect((await user.get('/v1/tasks')).status).toBe(200)
  })
})

test('a connection keeps only so much text prepared, however long its statements are', async () => {
  const session = service.engine.reader(user.id)
  for (const length of [100_000, ...Array.from({ length: 10 }, (_, n) => 50_000 + n)]) {
    await session.run(Query.select([sql`length(${literal('x'.repeat(length))})`]))
  }
  await session.run(countPrepared) // What is dropped is closed by the next exchange.

  const lengths = [sql`sum(length(statement))`, sql`max(length(statement))`]
  const [[total, longest]] = await session.run(Query.select(lengths, sql`pg_prepared_statements`))
  expect(Number(total)).toBeLessThan(260 * 1024)
  expect(Number(longest)).toBeLessThan(64 * 1024)
})
