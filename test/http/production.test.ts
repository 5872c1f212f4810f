import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import pg from 'pg'
import { describe, expect, test } from 'vitest'
import { Query } from '../../db/sql/query.ts'
import { sql } from '../../db/sql/sql.ts'
import { expectInvalid, expectProblem, tally, times } from '../support/http.ts'
import { startProxy } from '../support/proxy.ts'
import { kept, startInstance, startService } from '../support/service.ts'

const service = kept(await startService())
const { database } = service

async function lockTable(name: string) {
  const client = new pg.Client(database.superuserUrl)
  await client.connect()
  await client.query(`begin; lock records.${name}`)
  return { [Symbol.asyncDispose]: () => client.end() }
}

describe('rate limits', async () => {
  const limited = kept(
    await startInstance(database.url, { env: { RATE_LIMIT: '5', TRUST_PROXY: '127.0.0.1' } }),
  )

  test('hold for each user, across their tokens, and ease with time', async () => {
    const [user, other] = await times(2, service.user)
    const tokens = [limited.as(user), limited.as(await user.scoped())]
    const answers = await times(40, (n) => tokens[n % 2].get('/v1/me'))
    const refused = answers.find(({ status }) => status !== 200)

    expect(tally(answers)[200]).toBeGreaterThanOrEqual(5)
    expectProblem(refused, 429, 'rate_limited', {
      detail: expect.stringContaining('5 requests a second'),
    })
    expect((await limited.as(other).get('/v1/me')).status).toBe(200)
    await setTimeout(1000 * Number(refused.headers.get('retry-after')))
    expect((await tokens[0].get('/v1/me')).status).toBe(200)
  })

  test('hold for failed authentication by address, without locking out a token in use', async () => {
    const user = limited.as(await service.user())
    const from = (address: string) => ({ 'x-forwarded-for': address })
    await user.get('/v1/me')
    const answers = await times(40, (n) =>
      limited.as({ token: `guess-${n}` }).get('/v1/me', from('192.0.2.1')),
    )

    expect(Object.keys(tally(answers))).toEqual(['401', '429'])
    expect((await user.get('/v1/me', from('192.0.2.1'))).status).toBe(200)
    expect((await limited.anonymous.get('/v1/me', from('192.0.2.2'))).status).toBe(401)
  })
})

test('every answer has a request id and security headers', async () => {
  const { headers } = await service.anonymous.get('/v1/nothing', {
    'x-request-id': 'from-the-balancer',
  })

  expect(Object.fromEntries(headers)).toMatchObject({
    'x-request-id': 'from-the-balancer',
    'x-content-type-options': 'nosniff',
  })
  await expect.poll(() => service.log.join()).toContain('"reqId":"from-the-balancer"')
  expect(
    (await service.admin.get('/v1/me', { 'x-request-id': 'a b' })).headers.get('x-request-id'),
  ).toHaveLength(36)
})

test("metrics are the admin's, and are labelled by route pattern", async () => {
  const user = await service.user()
  await user.get(`/v1/tasks/${crypto.randomUUID()}`)
  const { text } = await (await service.admin.scoped('metrics:read')).get('/metrics')

  expect(text).toContain(
    'http_request_duration_seconds_count{method="GET",route="/v1/tasks/:id",status="404"} 1',
  )
  expect(text).toContain('typestate_pool_connections{pool="write",state="busy"} 0')
  expectProblem(await user.get('/metrics'), 403, 'forbidden')
  expectProblem(await (await service.admin.scoped('tasks:*')).get('/metrics'), 403, 'forbidden')
})

test('without replicas, reads come from the primary and writes carry no token', async () => {
  expect(
    (await service.admin.post('/v1/tasks', { name: 'a' })).headers.has('consistency-token'),
  ).toBe(false)
  expect(
    (await service.admin.get('/v1/tasks', { 'consistency-token': '1' })).headers.get('read-from'),
  ).toBe('primary')
  expectInvalid(
    await service.admin.get('/v1/tasks', { 'consistency-token': 'soon' }),
    '/Consistency-Token',
  )
})

test('a slow upload holds no connection', async () => {
  await using single = await startInstance(database.url, { env: { DATABASE_POOL_SIZE: '1' } })
  const socket = connect(Number(new URL(single.address).port), '127.0.0.1')
  socket.write(
    `POST /v1/tasks HTTP/1.1\r\nhost: a\r\nauthorization: Bearer ${single.admin.token}\r\n`,
  )
  socket.write(
    'idempotency-key: slow\r\ncontent-type: application/json\r\ncontent-length: 99\r\n\r\n{',
  )

  for (let n = 0; n < 3; n++) await single.admin.create('tasks', { name: 'a' })
  socket.write('"name":"late"}'.padEnd(98))
  expect(String((await once(socket, 'data'))[0])).toMatch(/^HTTP\/1.1 201/)
  socket.destroy()
})

describe.concurrent('each limit on time names itself', () => {
  test('a statement, the wait for a connection, and the backlog behind it', async () => {
    await using single = await startInstance(database.url, { env: { DATABASE_POOL_SIZE: '1' } })
    await using _lock = await lockTable('threads')
    const create = () => single.admin.post('/v1/threads', { title: 'a' })
    const running = create()
    await database.untilBlocked()
    const waiting = create()
    await setTimeout(3000)

    expectProblem(await create(), 503, 'unavailable', {
      detail: expect.stringContaining('cannot keep up'),
    })
    expectProblem(await waiting, 503, 'unavailable', { detail: expect.stringContaining('5 s') })
    expectProblem(await running, 503, 'unavailable', { detail: expect.stringContaining('10 s') })
  })

  test('a database that falls silent', async () => {
    await using proxy = await startProxy(database.url)
    await using instance = await startInstance(proxy.url)
    await instance.admin.create('tasks', { name: 'a' })
    proxy.silent = true

    await expect(
      instance.engine.writer(crypto.randomUUID()).run(Query.select([sql`1`])),
    ).rejects.toThrow('was lost')
    proxy.silent = false
    proxy.cut()
    await instance.admin.create('tasks', { name: 'a' })
  })
})

test('closing answers the requests in progress', async () => {
  const instance = await startInstance(database.url)
  const lock = await lockTable('documents')
  const answer = instance.admin.post('/v1/documents', { title: 'a' })
  await database.untilBlocked()
  const closed = instance[Symbol.asyncDispose]()
  await setTimeout(700)
  await lock[Symbol.asyncDispose]()

  expect((await answer).status).toBe(201)
  expect((await answer).headers.get('connection')).toBe('close')
  await closed
})
