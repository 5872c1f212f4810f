import { expect, test } from 'vitest'
import { ROOM, claimWebhooks } from '../../db/webhooks/claim.ts'
import { NOBODY } from '../../src/access/standing.ts'
import { times } from '../support/http.ts'
import { startService } from '../support/service.ts'
import { createTasks, env, startReceiver, startSlowReceiver } from './receiver.ts'

const { deliveriesOfWebhook, ofMaker } = ROOM
const patiently = { timeout: 10_000 }

test.each([
  [1, deliveriesOfWebhook],
  [50, deliveriesOfWebhook * ofMaker],
])(
  "with a thousand slow deliveries over %i webhooks, %i are in flight and another user's goes by",
  async (webhooks, inFlight) => {
    await using service = await startService({ env })
    await using slow = await startSlowReceiver()
    await using quick = await startReceiver()
    const [hog, other] = [await service.user(), await service.user()]
    await times(webhooks, () => slow.subscribe(hog))
    await quick.subscribe(other)
    await createTasks(hog, 1000 / webhooks)
    service.engine.webhooks.start()
    await expect.poll(() => slow.got, patiently).toHaveLength(inFlight)

    await other.create('tasks', { name: 'a' })
    await expect.poll(() => quick.got, patiently).toHaveLength(1)
    expect(slow.got).toHaveLength(inFlight)

    slow.release()
    await service.engine.webhooks.runDue()
    expect(slow.got).toHaveLength(1000)
  },
)

test("a slow receiver does not hold up its own maker's other webhook", async () => {
  await using service = await startService({ env })
  await using slow = await startSlowReceiver()
  await using quick = await startReceiver()
  const user = await service.user()
  await Promise.all([slow.subscribe(user), quick.subscribe(user)])
  await createTasks(user, 30)
  service.engine.webhooks.start()

  await expect.poll(() => quick.got, patiently).toHaveLength(30)
  expect(slow.got).toHaveLength(deliveriesOfWebhook)
  slow.release()
})

test("only so many bytes of one maker's are on their way at once", async () => {
  await using service = await startService({ env })
  await using slow = await startSlowReceiver()
  const user = await service.user()
  await times(ofMaker, () => slow.subscribe(user))
  await user.create('tasks', { name: 'x'.repeat(1_000_000) })
  const sending = service.engine.webhooks.runDue()

  const held = () => service.database.sql('select from typestate.webhooks where lease is not null')
  await expect.poll(async () => [slow.got.length, (await held()).length], patiently).toEqual([9, 9])
  slow.release()
  await sending
  service.engine.webhooks.start()
  await expect.poll(() => slow.got.length, patiently).toBe(ofMaker)
})

test('while nothing is written, a poll reads none of 10,000 webhooks, and a late commit is not missed', async () => {
  await using service = await startService({ env })
  await using receiver = await startReceiver()
  const { database, engine } = service
  const user = await service.user()
  const { id } = await receiver.subscribe(user)
  await engine.webhooks.runDue()
  await database.sql(`
    with made as (insert into typestate.users select gen_random_uuid(), n from generate_series(1, 10000) n returning id)
    insert into typestate.webhooks (id, maker, scopes, url, types, secret, cursor)
      select id, id, '{}', '${receiver.url}', '{}', '', 0 from made`)
  const poll = async () => {
    await database.sql(`update typestate.webhook_watch set checked = '-infinity'`)
    return claimWebhooks(engine.writer(NOBODY), engine.clock, [], false)
  }
  const rowsRead = async () => {
    await database.disconnectAll() // A connection publishes its counters as it ends.
    const counted = `select seq_tup_read + (select sum(idx_tup_read) from pg_stat_user_indexes where relid = tables.relid) as rows
      from pg_stat_user_tables tables where relname = 'webhooks'`
    return Number((await database.sql(counted))[0].rows)
  }
  // A new connection may be needed, which a write does not try for by itself.
  const pollAgain = () => poll().catch(poll)

  await poll()
  const before = await rowsRead()
  expect([await pollAgain(), await poll()]).toEqual([[], []])
  expect((await rowsRead()) - before).toBeLessThan(10)

  await pollAgain()
  const open = engine.begin('write', user.id)
  await engine
    .capabilities(open.session, [{ on: 'tasks', operations: ['create'] }])
    .tasks.create({ name: 'a' })
  expect(await poll()).toEqual([])
  await open.commit()
  expect(await poll()).toMatchObject([{ id, hasNews: true }])
})
