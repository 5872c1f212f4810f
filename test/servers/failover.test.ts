import { expect, test, vi } from 'vitest'
import { type Cluster, patiently, startCluster } from '../support/cluster.ts'
import { createDatabase } from '../support/database.ts'
import { type Api, expectProblem, tally, times } from '../support/http.ts'
import { startProxy } from '../support/proxy.ts'
import { after, metric, serverOf, untilReadFrom } from '../support/replicas.ts'
import { startInstance } from '../support/service.ts'

// Each test makes up to three servers.
vi.setConfig({ testTimeout: 180_000 })

/** Retries as a client would, and returns the answer. */
async function untilWritten(user: Api, name: string) {
  const write = () => user.post('/v1/tasks', { name }, { 'idempotency-key': name })
  await expect.poll(write, patiently).toMatchObject({ status: 201 })
  return write()
}

/** Takes a server's position well past anything else in the test. */
async function runAhead(server: Cluster) {
  await server.sql('create table filler as select generate_series(1, 200000)')
}

/** Long enough for a replica to be looked at many times, since each look could bring it into use. */
async function expectNeverUsed(user: Api) {
  for (const end = performance.now() + 1500; performance.now() < end;) {
    const read = await user.get('/v1/tasks')
    expect([read.status, serverOf(read)]).toEqual([200, 'primary'])
  }
}

test('while the primary is down requests are 503, and after its restart they work', async () => {
  await using primary = await startCluster()
  const { url } = await createDatabase({ server: primary.url })
  await using service = await startInstance(url, { env: { RATE_LIMIT: '20' } })
  const users = await times(10, service.user)
  for (const user of users) await untilWritten(user, 'before')
  {
    await using _outage = await primary.stopped()
    expectProblem(await users[0].post('/v1/tasks', { name: 'lost' }), 503, 'unavailable')
    expectProblem(await service.anonymous.get('/readyz'), 503, 'unavailable')
    expect((await service.anonymous.get('/healthz')).status).toBe(200)

    // Once the tokens are due to be looked up again, that fails too. It is not the callers' fault.
    for (const user of users)
      await expect.poll(() => user.get('/v1/me'), patiently).toMatchObject({ status: 503 })
    const answers = []
    for (let n = 0; n < 10; n++) answers.push(...(await times(10, (u) => users[u].get('/v1/me'))))
    expect(tally(answers)).toEqual({ 503: 100 })
  }
  await untilWritten(users[0], 'after')
  expect(await users[0].all('/v1/tasks')).toMatchObject([{ name: 'after' }, { name: 'before' }])
})

test('after a promotion the service writes to the new primary, with no restart', async () => {
  await using primary = await startCluster()
  const { url } = await createDatabase({ server: primary.url })
  await using replica = await primary.standby()
  await using address = await startProxy(url)
  await using service = await startInstance(address.url, {
    env: { DATABASE_REPLICA_URLS: replica.at(url) },
  })
  const user = await service.user()
  const before = await untilWritten(user, 'before')
  await untilReadFrom('replica', user)

  await primary.crash()
  address.moveTo(replica.url)
  await expect
    .poll(() => user.post('/v1/tasks', { name: 'early' }), patiently)
    .toMatchObject({ status: 503, text: expect.stringContaining('not accepting writes') })
  await replica.promote()

  await untilWritten(user, 'after')
  expect((await untilWritten(user, 'before')).body).toEqual(before.body)
  const read = await user.get('/v1/tasks', after(before))
  expect(read.body.items).toMatchObject([{ name: 'after' }, { name: 'before' }])
})

test('a replica that is promoted behind its back is no longer read from', async () => {
  await using primary = await startCluster()
  await using replica = await primary.standby()
  await using service = await startInstance(primary.url, {
    env: { DATABASE_REPLICA_URLS: replica.url },
  })
  await untilReadFrom('replica', service.admin)
  await replica.promote()
  await runAhead(replica)

  await expect
    .poll(() => metric(service.admin, 'typestate_replica_lag_bytes{replica="1"}'), patiently)
    .toBeUndefined()
  await expectNeverUsed(service.admin)
})

test('a replica of another cluster is never read from, however far ahead it is', async () => {
  await using primary = await startCluster()
  await using other = await startCluster()
  await runAhead(other)
  await using stranger = await other.standby()
  await using service = await startInstance(primary.url, {
    env: { DATABASE_REPLICA_URLS: stranger.url },
  })

  await expect.poll(() => service.log.join(), patiently).toContain('of another cluster')
  await expectNeverUsed(service.admin)
})

test('a replica that stays with the old primary is not read from, however far ahead it is', async () => {
  await using old = await startCluster()
  const { url } = await createDatabase({ server: old.url })
  await using successor = await old.standby()
  await using loyal = await old.standby()
  await using address = await startProxy(url)
  await using service = await startInstance(address.url, {
    env: { DATABASE_REPLICA_URLS: loyal.at(url) },
  })
  const user = await service.user()
  await untilReadFrom('replica', user)

  await untilReplayed(successor, old)
  await successor.promote()
  await runAhead(old)
  await untilReplayed(loyal, old)
  address.moveTo(successor.url)
  await untilWritten(user, 'after')

  await expect
    .poll(() => metric(service.admin, 'typestate_replica_usable{replica="1"}'), patiently)
    .toBe(0)
  await expectNeverUsed(user)
})

test.each([
  ['as soon as it does, if the role may see that', 'grant pg_read_all_stats to OWNER', 'select'],
  ['by its next restartpoint otherwise', 'select', 'checkpoint'],
])('a replica that follows the new primary is used %s', async (_when, setUp, nudge) => {
  await using old = await startCluster()
  const { url, name } = await createDatabase({ server: old.url })
  await old.sql(setUp.replace('OWNER', name))
  await using successor = await old.standby()
  await using follower = await old.standby()
  await using address = await startProxy(url)
  await using service = await startInstance(address.url, {
    env: { DATABASE_REPLICA_URLS: follower.at(url) },
  })
  const user = await service.user()

  await untilReplayed(successor, old)
  await untilReplayed(follower, old)
  // A clean stop sends both standbys all there is, so neither is ahead of the other.
  await old.stop()
  await successor.promote()
  await follower.follow(successor)
  address.moveTo(successor.url)
  const write = await untilWritten(user, 'after')
  await successor.sql(nudge)
  await untilReplayed(follower, successor)
  await follower.sql(nudge)

  expect((await untilReadFrom('replica', user)).body.items).toEqual([write.body])
})

async function untilReplayed(standby: Cluster, primary: Cluster) {
  const [{ lsn }] = await primary.sql('select pg_current_wal_flush_lsn() as lsn')
  const replayed = () => standby.sql(`select where pg_last_wal_replay_lsn() >= '${lsn}'`)
  await expect.poll(replayed, patiently).toHaveLength(1)
}
