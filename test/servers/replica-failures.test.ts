import { setTimeout } from 'node:timers/promises'
import pg from 'pg'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createClient } from '../../client/index.ts'
import { patiently, startCluster } from '../support/cluster.ts'
import { createDatabase } from '../support/database.ts'
import { tally, times } from '../support/http.ts'
import { after, metric, serverOf, untilReadFrom } from '../support/replicas.ts'
import { kept, startInstance } from '../support/service.ts'

const primary = kept(await startCluster())
const database = await createDatabase({ server: primary.url })
const { url } = database
const replica = kept(await primary.standby())

const start = (replicaUrl = replica.at(url), env = {}) =>
  startInstance(url, { env: { DATABASE_REPLICA_URLS: replicaUrl, ...env } })

const warningsOf = ({ log }, about: string) =>
  log.map((line) => JSON.parse(line)).filter(({ msg }) => msg?.includes(about))

/** Waits for a warning, and then for long enough that the server is looked at twice more. */
async function settledWarnings(service, about: string) {
  await expect.poll(() => warningsOf(service, about), patiently).not.toEqual([])
  await setTimeout(2200)
  return warningsOf(service, about)
}

/** As on a host that has replicas of its own kind, and refuses the function. */
async function positionWithheld() {
  await database.sql('revoke execute on function pg_current_wal_lsn from public')
  const restore = () => database.sql('grant execute on function pg_current_wal_lsn to public')
  return { [Symbol.asyncDispose]: async () => void (await restore()) }
}

describe('when the primary does not tell its position', () => {
  test('from the start, the log says so once, and the primary serves everything', async () => {
    await using _withheld = await positionWithheld()
    await using service = await start()
    const task = await service.admin.create('tasks', { name: 'a' })
    const read = await service.admin.get(`/v1/tasks/${task.id}`)

    expect([read.body, serverOf(read)]).toEqual([task, 'primary'])
    expect(await settledWarnings(service, 'WAL position')).toMatchObject([
      { msg: expect.stringContaining('unset DATABASE_REPLICA_URLS'), error: { code: '42501' } },
    ])
  })

  test.each([
    ['a lone write', {}],
    ['a transaction', { 'idempotency-key': 'once' }],
  ])('later, %s succeeds and is read back on every instance', async (_what, headers) => {
    await using one = await start()
    await using two = await start()
    const user = await one.user()
    await untilReadFrom('replica', user)
    await untilReadFrom('replica', two.as(user))
    {
      await using _pause = await replica.replayPaused()
      await using _withheld = await positionWithheld()
      const write = await user.post('/v1/tasks', { name: 'a' }, headers)
      const reads = [await user.get('/v1/tasks'), await two.as(user).get('/v1/tasks', after(write))]

      expect(write.status).toBe(201)
      expect(reads.map(({ body }) => body.items)).toEqual([[write.body], [write.body]])
      // Lag can no longer be told, so the replica is not trusted for anybody.
      expect((await untilReadFrom('primary', two.as(user))).body.items).toEqual([write.body])
    }
    expect((await untilReadFrom('replica', user)).body.items).toHaveLength(1)
  })

  test('the typed client reads its write from the primary, and goes back to the replica', async () => {
    await using service = await start()
    let server
    const client = createClient({
      baseUrl: service.address,
      token: (await service.user()).token,
      fetch: async (request) => {
        const response = await fetch(request)
        server = serverOf(response)
        return response
      },
    })
    const read = async () => [(await client.tasks.list()).items.length, server]
    {
      await using _withheld = await positionWithheld()
      await client.tasks.create({ name: 'a' })
    }
    await untilReadFrom('replica', service.admin)
    expect(await read()).toEqual([1, 'primary'])

    const now = performance.now.bind(performance)
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 60_000)
    onTestFinished(() => clock.mockRestore())
    await expect.poll(read, patiently).toEqual([1, 'replica'])
  })
})

describe('a replica is logged once, with the cause,', () => {
  test.each([
    ['its password is wrong', { password: 'wrong' }, 'password authentication failed'],
    ['its database is missing', { pathname: 'missing' }, 'does not exist'],
    ['it is no standby', { port: new URL(url).port }, 'not a standby'],
  ])('when %s', async (_when, change, cause) => {
    await using service = await start(Object.assign(new URL(replica.at(url)), change).href)

    expect(await settledWarnings(service, 'replica-1')).toMatchObject([
      { msg: expect.stringContaining(cause) },
    ])
    expect(serverOf(await service.admin.get('/v1/tasks'))).toBe('primary')
  })

  test('for each outage', async () => {
    await using service = await start()
    for (const outages of [1, 2]) {
      await untilReadFrom('replica', service.admin)
      await setTimeout(500) // The monitor must see it well, too.
      await using _outage = await replica.stopped()
      await times(5, () => service.admin.get('/v1/tasks'))

      expect(await settledWarnings(service, 'replica-1')).toHaveLength(outages)
    }
  })
})

test("one user's reads cannot take a replica from the others", async () => {
  await using service = await start(replica.at(url), { DATABASE_POOL_SIZE: '2' })
  const [busy, other] = await times(2, service.user)
  await untilReadFrom('replica', busy)
  await untilReadFrom('replica', other)
  // The lock is replayed on the replica, and holds reads up there.
  const blocker = new pg.Client(database.superuserUrl)
  await blocker.connect()
  await blocker.query('begin; lock records.threads; select pg_switch_wal()')
  const locks = `select from pg_locks where mode = 'AccessExclusiveLock' and locktype = 'relation'`
  await expect.poll(() => replica.sql(locks), patiently).not.toEqual([])
  const stuck = times(6, () => busy.get('/v1/threads'))
  const waiting = 'typestate_pool_connections{pool="replica-1",state="waiting"}'
  await expect.poll(() => metric(service.admin, waiting), patiently).toBeGreaterThan(0)
  const read = await other.get('/v1/tasks')
  await blocker.query('commit').finally(() => blocker.end())

  expect([read.status, serverOf(read)]).toEqual([200, 'replica'])
  expect(tally(await stuck)).toEqual({ 200: 6 })
  expect(warningsOf(service, 'replica-1')).toEqual([])
})
