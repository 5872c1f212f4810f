// Which events are sent, and that none is lost.
import { Webhook } from 'standardwebhooks'
import { expect, test } from 'vitest'
import { sweep } from '../../db/retention.ts'
import { limits } from '../../src/limits.ts'
import { startInstance } from '../support/service.ts'
import { createTasks, env, startReceiver, startSlowReceiver } from './receiver.ts'
import { startSender } from './sender.ts'

const { service, database, clock, runDue, subscribed } = await startSender()

test("a delivery is the feed's event, signed, and only what came after the webhook is sent", async () => {
  await using receiver = await startReceiver()
  await using user = await subscribed(receiver, ['bookmarks'])
  await user.create('tasks', { name: 'before' })
  const { secret, deliveries } = await receiver.subscribe(user)
  await user.create('tasks', { name: 'café ,"record": 🎉' })
  await (await service.user()).create('tasks', { name: "another's" })
  await runDue()
  await runDue()

  const [, event] = (await user.get('/v1/events')).body.items
  const [{ body, headers }, ...others] = receiver.got
  expect(others).toEqual([])
  expect(new Webhook(secret).verify(body, headers)).toEqual({
    type: 'tasks.created',
    timestamp: event.at,
    data: event,
  })
  expect(() => new Webhook(user.hook.secret).verify(body, headers)).toThrow(/signature/)
  expect(await user.all(deliveries)).toEqual([
    {
      id: headers['webhook-id'],
      eventId: event.id,
      state: 'delivered',
      created: expect.any(String),
      attempts: [{ at: expect.any(String), status: 204 }],
    },
  ])
})

test('`types` are prefixes, and an event that several match is sent once', async () => {
  await using receiver = await startReceiver()
  await using user = await subscribed(receiver, ['tasks.cre', 'tasks.deleted', 'tasks.deleted.'])
  const { id } = await user.create('tasks', { name: 'a' })
  await user.patch(`/v1/tasks/${id}`, { name: 'b' })
  await user.delete(`/v1/tasks/${id}`)
  await runDue()

  expect(user.hook.types).toEqual(['tasks.created', 'tasks.deleted', 'tasks.deleted.'])
  expect(receiver.types()).toEqual(['tasks.created', 'tasks.deleted'])
})

test('an open transaction holds later events back, and one that is rolled back sends nothing', async () => {
  await using receiver = await startReceiver()
  await using user = await subscribed(receiver)
  const { engine } = service
  const open = engine.begin('write', user.id)
  const { tasks } = engine.capabilities(open.session, [{ on: 'tasks', operations: ['create'] }])
  await tasks.create({ name: 'undone' })
  await user.create('tasks', { name: 'later' })
  await runDue()
  expect(receiver.got).toEqual([])

  await open.rollback()
  await runDue()
  expect(receiver.events().map(({ record }) => record.name)).toEqual(['later'])
})

test('a webhook whose turn fails rests, though it has news, and then goes on', async () => {
  await using receiver = await startReceiver()
  await using user = await subscribed(receiver)
  await user.create('tasks', { name: 'a' })
  await database.sql('alter table typestate.deliveries add constraint no check (false) not valid')
  await runDue()
  await database.sql('alter table typestate.deliveries drop constraint no')
  await runDue()
  expect(receiver.got).toEqual([])

  clock.advance({ seconds: 10 })
  await runDue()
  expect(receiver.got).toHaveLength(1)
})

test('two instances send each of over a page of events once, large ones too', async () => {
  await using receiver = await startReceiver()
  await using user = await subscribed(receiver)
  await using second = await startInstance(database.url, { env, clock })
  await createTasks(user, 4, { name: 'x'.repeat(200_000) })
  await createTasks(user, limits.page)
  await Promise.all([runDue(), second.engine.webhooks.runDue()])

  expect(new Set(receiver.events().map(({ id }) => id)).size).toBe(limits.page + 4)
  expect(receiver.got).toHaveLength(limits.page + 4)
  const listed = await user.all(`${user.hook.deliveries}?limit=600`)
  expect(listed.map(({ eventId }) => eventId).reverse()).toEqual(
    receiver.events().map(({ id }) => id),
  )
})

test("a stuck worker's delivery is taken up within a minute, and its late answer changes nothing", async () => {
  await using receiver = await startSlowReceiver()
  await using user = await subscribed(receiver)
  await using stuck = await startInstance(database.url, { env, clock })
  await user.create('tasks', { name: 'a' })
  const first = stuck.engine.webhooks.runDue()
  await expect.poll(() => receiver.got).toHaveLength(1)
  receiver.answer = () => 200
  await runDue()
  expect(receiver.got).toHaveLength(1)

  clock.advance({ seconds: 55 })
  await runDue()
  receiver.release()
  await first
  expect(await user.all(user.hook.deliveries)).toMatchObject([
    { state: 'delivered', attempts: [{ status: 200 }] },
  ])
})

test('a stop hands an unanswered delivery on, and does not count the attempt', async () => {
  await using receiver = await startSlowReceiver()
  await using user = await subscribed(receiver)
  await using leaving = await startInstance(database.url, { env, clock })
  leaving.engine.webhooks.start()
  await user.create('tasks', { name: 'a' })
  await expect.poll(() => receiver.got, { timeout: 10_000 }).toHaveLength(1)
  await leaving.engine.webhooks.stop()

  receiver.release()
  await runDue()
  expect(await user.all(user.hook.deliveries)).toMatchObject([{ attempts: [{ status: 204 }] }])
})

test('deliveries are kept as long as events, and a cursor that has expired goes on', async () => {
  await using receiver = await startReceiver()
  await using user = await subscribed(receiver)
  await user.create('tasks', { name: 'sent' })
  await runDue()
  await user.create('tasks', { name: 'expired' })
  const longAgo = `now() - interval '${limits.eventDays + 1} days'`
  await database.sql(`update typestate.events set at = ${longAgo} where owner = $1`, [user.id])
  await database.sql(`update typestate.deliveries set created = ${longAgo}`)
  await user.create('tasks', { name: 'kept' })
  await sweep(database.url)
  await runDue()

  expect(receiver.events().map(({ record }) => record.name)).toEqual(['sent', 'kept'])
  expect(await user.all(user.hook.deliveries)).toHaveLength(1)
})
