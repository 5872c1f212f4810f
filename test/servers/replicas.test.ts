import { join } from 'node:path'
import Fastify from 'fastify'
import { describe, expect, test } from 'vitest'
import { createClient } from '../../client/index.ts'
import { records } from '../../fastify.ts'
import { resources } from '../../resources/index.ts'
import { patiently, startCluster } from '../support/cluster.ts'
import { createDatabase } from '../support/database.ts'
import { api as clientOf, expectProblem, tally, times } from '../support/http.ts'
import { ROOT } from '../support/process.ts'
import { after, metric, serverOf, untilReadFrom } from '../support/replicas.ts'
import { kept, startInstance } from '../support/service.ts'

const primary = kept(await startCluster())
const { url } = await createDatabase({ server: primary.url })
const replica = kept(await primary.standby())
const env = { DATABASE_REPLICA_URLS: replica.at(url) }
const one = kept(await startInstance(url, { env }))
const two = kept(await startInstance(url, { env }))

const USABLE = 'typestate_replica_usable{replica="1"}'
const LAG = 'typestate_replica_lag_bytes{replica="1"}'

/** A user whom both instances are serving from the replica, so a stale read is there to be had. */
async function userOnReplica() {
  const user = await one.user()
  await untilReadFrom('replica', user)
  await untilReadFrom('replica', two.as(user))
  return user
}

test('groups are worked out on the replica', async () => {
  const user = await one.user()
  await user.create('tasks', { name: 'a' })
  await expect
    .poll(async () => {
      const read = await user.get('/v1/tasks/aggregate?by=name')
      return [read.body.groups, serverOf(read)]
    }, patiently)
    .toEqual([[{ by: { name: 'a' }, count: 1 }], 'replica'])
})

test('includes and a count are read on the replica', async () => {
  const user = await one.user()
  const task = await user.create('tasks', { name: 'a' })
  const path = '/v1/tasks?include=_actions&count=true'
  await expect
    .poll(async () => {
      const read = await user.get(path)
      return [read.body, serverOf(read)]
    }, patiently)
    .toMatchObject([
      { items: [{ ...task, include: { _actions: expect.any(Array) } }], total: 1 },
      'replica',
    ])
})

describe('a read sees a write that the replica lacks', () => {
  test('on another instance, given its Consistency-Token', async () => {
    const user = await userOnReplica()
    await using _pause = await replica.replayPaused()
    const write = await user.post('/v1/tasks', { name: 'a' })
    const read = await two.as(user).get(`/v1/tasks/${write.body.id}`, after(write))

    expect([read.body, serverOf(read)]).toEqual([write.body, 'primary'])
  })

  test('on the same instance, without the token', async () => {
    const user = await userOnReplica()
    await using _pause = await replica.replayPaused()
    const task = await user.create('tasks', { name: 'a' })

    expect(await user.all('/v1/tasks')).toEqual([task])
  })

  test('given the token of a repeat that another instance answered', async () => {
    const user = await userOnReplica()
    await using _pause = await replica.replayPaused()
    const key = { 'idempotency-key': 'once' }
    const first = await user.post('/v1/tasks', { name: 'a' }, key)
    const repeat = await two.as(user).post('/v1/tasks', { name: 'a' }, key)
    const read = await two.as(user).get('/v1/tasks', after(repeat))

    expect(repeat.headers.has('idempotent-replayed')).toBe(true)
    expect(BigInt(after(repeat)['consistency-token'])).toBeGreaterThanOrEqual(
      BigInt(after(first)['consistency-token']),
    )
    expect([read.body.items, serverOf(read)]).toEqual([[first.body], 'primary'])
  })

  test("in an app's own routes, given its Consistency-Token", async () => {
    const startApp = async () => {
      const api = records({
        ...{ url, replicaUrls: [replica.at(url)], resources, migrations: join(ROOT, 'migrations') },
        authenticate: () => ({ user: 'writer' }),
        generatedRoutes: false,
      })
      const app = Fastify()
      await app.register(api)
      app.post('/', (request) => api.write(request, (tx) => tx.tasks.create({ name: 'a' })))
      app.get('/v1/tasks', (request) => api.read(request, (tx) => tx.tasks.list()))
      const client = clientOf(await app.listen({ host: '127.0.0.1', port: 0 }))
      await untilReadFrom('replica', client)
      return { ...client, [Symbol.asyncDispose]: () => app.close() }
    }
    await using first = await startApp()
    await using second = await startApp()
    await using _pause = await replica.replayPaused()
    const write = await first.post('/', {})
    const read = await second.get('/v1/tasks', after(write))

    expect([read.body.items, serverOf(read)]).toEqual([[write.body], 'primary'])
  })

  test('through the typed client, which carries the token itself', async () => {
    const { token } = await userOnReplica()
    const client = createClient<typeof resources>({
      baseUrl: one.address,
      token,
      // A load balancer at its least helpful.
      fetch: (request) =>
        fetch(
          request.method === 'GET'
            ? new Request(request.url.replace(one.address, two.address), request)
            : request,
        ),
    })
    await using _pause = await replica.replayPaused()
    const task = await client.tasks.create({ name: 'a' })

    expect(await client.tasks.get(task.id)).toEqual(task)
  })
})

test('every kind of write answers with a later token, which the replica then serves', async () => {
  const user = await one.user()
  const created = await user.post('/v1/tasks', { name: 'a' })
  const path = `/v1/tasks/${created.body.id}`
  const writes = [
    created,
    await user.patch(path, { name: 'b' }),
    await user.put(path, { name: 'c' }),
    await user.post(`${path}/start`),
    await user.delete(path),
    await user.post('/v1/threads/import', 'title\na\n', { 'content-type': 'text/csv' }),
    await user.post('/v1/tokens', { name: 'a', scopes: ['*:*'] }),
    await user.post('/v1/batch', {
      operations: [{ op: 'create', resource: 'tasks', body: { name: 'last' } }],
    }),
  ]
  const tokens = writes.map((write) => BigInt(after(write)['consistency-token']))

  expect(writes.filter(({ status }) => status >= 300)).toEqual([])
  tokens.forEach((token, n) => expect(token).toBeGreaterThan(tokens[n - 1] ?? 0n))
  const read = await untilReadFrom('replica', two.as(user), after(writes.at(-1)))
  expect(read.body.items).toMatchObject([{ name: 'last' }])
  expect((await untilReadFrom('replica', await two.user())).body.items).toEqual([])
})

test('a new token works and a revoked one fails, whatever the lag', async () => {
  const user = await userOnReplica()
  const old = await user.post('/v1/tokens', { name: 'old', scopes: ['*:*'] })
  await untilReadFrom('replica', two.as(old.body), after(old))
  await using _pause = await replica.replayPaused()

  const fresh = await user.create('tokens', { name: 'new', scopes: ['*:*'] })
  expect((await two.as(fresh).get('/v1/tasks')).status).toBe(200)
  await user.delete(`/v1/tokens/${old.body.id}`)
  expectProblem(await one.as(old.body).get('/v1/tasks'), 401, 'unauthenticated')
  await expect
    .poll(() => two.as(old.body).get('/v1/tasks'), patiently)
    .toMatchObject({ status: 401 })
})

describe('a replica is passed over, and used again afterwards,', () => {
  test('while it lags, also for those who ask for no write', async () => {
    const user = await userOnReplica()
    {
      await using _pause = await replica.replayPaused()
      const task = await user.create('tasks', { name: 'a' })

      expect((await untilReadFrom('primary', two.as(user))).body.items).toEqual([task])
      await expect.poll(() => metric(two.admin, LAG), patiently).toBeGreaterThan(0)
      await expect.poll(() => metric(two.admin, USABLE), patiently).toBe(0)
    }
    await untilReadFrom('replica', two.as(user))
    await expect.poll(() => metric(two.admin, LAG), patiently).toBe(0)
    await expect.poll(() => metric(two.admin, USABLE), patiently).toBe(1)
  })

  test.each(['stopped', 'frozen'] as const)('while it is %s, and no read fails', async (fault) => {
    const user = await userOnReplica()
    {
      await using _fault = await replica[fault]()
      const reads = await times(20, () => user.get('/v1/tasks'))

      expect(tally(reads)).toEqual({ 200: 20 })
      expect(new Set(reads.map(serverOf))).toEqual(new Set(['primary']))
      expect((await one.anonymous.get('/readyz')).status).toBe(200)
      expect(await metric(one.admin, USABLE)).toBe(0)
      await expect.poll(() => metric(one.admin, LAG), patiently).toBeUndefined()
    }
    await untilReadFrom('replica', user)
  })

  test('when it crashes under reads, none of which fails', async () => {
    const user = await userOnReplica()
    let crashed = false
    const reads = []
    const reading = times(4, async () => {
      while (!crashed) reads.push(await user.get('/v1/tasks'))
    })
    await replica.crash().finally(() => (crashed = true))
    await reading
    await replica.start()

    expect(tally(reads)).toEqual({ 200: reads.length })
    await untilReadFrom('replica', user)
  })

  test('when it is down as the service starts', async () => {
    const outage = await replica.stopped()
    await using late = await startInstance(url, { env })

    expect(serverOf(await late.admin.get('/v1/tasks'))).toBe('primary')
    await outage[Symbol.asyncDispose]()
    await untilReadFrom('replica', late.admin)
  })
})

test("a replica's pool has metrics of its own", async () => {
  await userOnReplica()
  const idle = 'typestate_pool_connections{pool="replica-1",state="idle"}'

  expect(await metric(one.admin, idle)).toBeGreaterThan(0)
})

test('a read-only instance can run on the replica alone', async () => {
  const user = await one.user()
  const write = await user.post('/v1/tasks', { name: 'a' })
  await untilReadFrom('replica', user, after(write))
  await using reader = await startInstance(replica.at(url), { env: { READ_ONLY: 'true' } })

  expect(await reader.as(user).all('/v1/tasks')).toEqual([write.body])
  expectProblem(await reader.as(user).post('/v1/tasks', { name: 'b' }), 405, 'read_only')
})
