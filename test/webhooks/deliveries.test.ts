import { Webhook } from 'standardwebhooks'
import { expect, test } from 'vitest'
import { sweep } from '../../db/retention.ts'
import { createClock } from '../../src/jobs/clock.ts'
import { limits } from '../../src/limits.ts'
import { expectInvalid, expectProblem, tally, times } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'
import { createTasks, env, startReceiver, startSlowReceiver } from './receiver.ts'

const clock = createClock()
const service = kept(await startService({ env, clock }))
const { database } = service
const runDue = () => service.engine.webhooks.runDue()

/** A user with a webhook. It goes with the test, so that nothing is sent to a port that was given up. */
async function subscribed(receiver, types?: string[]) {
  const user = await service.user()
  const hook = await receiver.subscribe(user, types)
  const forget = () => database.sql('delete from typestate.webhooks where maker = $1', [user.id])
  return { ...user, hook, [Symbol.asyncDispose]: forget }
}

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

test('the secret is shown once, and is in no listing, replay or log', async () => {
  await using receiver = await startReceiver()
  await using user = await subscribed(receiver)
  const make = () => user.post('/v1/webhooks', { url: receiver.url }, { 'idempotency-key': 'k' })
  const { secret, ...shown } = (await make()).body

  expect(secret).toMatch(/^whsec_.{44}$/)
  expect((await make()).body).toEqual(shown)
  expect(await user.all('/v1/webhooks?limit=1')).toEqual([expect.anything(), shown])
  const replays = await database.sql('select result from typestate.idempotency_keys')
  expect(JSON.stringify([replays, service.log, await user.all('/v1/webhooks')])).not.toMatch(
    'whsec',
  )
})

test('bad input is refused, and says where', async () => {
  await using receiver = await startReceiver()
  const { url } = receiver
  const user = await service.user()
  const make = (body) => user.post('/v1/webhooks', body)

  expectInvalid(await make({}), '/url')
  expectInvalid(await make({ url: url.replace('http', 'ftp') }), '/url')
  expectInvalid(await make({ url: url.replace('//', '//me:word@') }), '/url')
  expectInvalid(await make({ url, types: ['tasks', 'tasks.action.nope'] }), '/types/1')
  expect(await user.all('/v1/webhooks')).toEqual([])
})

test('a target that is not allowed is refused at first, and again on connecting', async () => {
  await using receiver = await startReceiver()
  await using user = await subscribed(receiver)
  await using strict = await startInstance(database.url, {
    env: { ...env, WEBHOOK_TARGETS: 'public' },
    clock,
  })
  expectInvalid(await strict.as(user).post('/v1/webhooks', { url: receiver.url }), '/url')

  await user.create('tasks', { name: 'a' })
  await strict.engine.webhooks.runDue()
  expect(receiver.got).toEqual([])
  expect(await user.all(user.hook.deliveries)).toMatchObject([
    { state: 'pending', attempts: [{ status: null, error: 'not_allowed' }] },
  ])
})

test('with no targets, or on a read-only instance, none is made and nothing would send one', async () => {
  await using receiver = await startReceiver()
  await using off = await startInstance(database.url)
  await using readOnly = await startInstance(database.url, { env: { ...env, READ_ONLY: 'true' } })
  const user = await service.user()

  expectInvalid(await off.as(user).post('/v1/webhooks', { url: receiver.url }), '/url')
  expectProblem(await readOnly.as(user).post('/v1/webhooks', {}), 405, 'read_only')
  expect([off.engine.webhooks, readOnly.engine.webhooks]).toEqual([undefined, undefined])
})

test('retries start at 5 s, keep their id, and end after more than a day', async () => {
  await using receiver = await startReceiver(() => 500)
  await using user = await subscribed(receiver)
  await user.create('tasks', { name: 'a' })
  await runDue()
  let [delivery] = await user.all(user.hook.deliveries)
  const pause = Date.parse(delivery.due) - Date.parse(delivery.attempts[0].at)
  expect(pause).toBeGreaterThanOrEqual(5000)

  clock.advance({ seconds: 5 })
  await runDue()
  expect(receiver.got).toHaveLength(2)
  while (([delivery] = await user.all(user.hook.deliveries))[0].due) {
    clock.advance({ seconds: Math.ceil((Date.parse(delivery.due) - clock.now()) / 1000) + 1 })
    await runDue()
  }
  const { state, attempts } = delivery
  expect([state, attempts.length, receiver.got.length]).toEqual(['failed', 11, 11])
  expect(Date.parse(attempts[10].at) - Date.parse(attempts[0].at)).toBeGreaterThan(86_400_000)

  receiver.answer = () => 200
  const retried = await user.post(`${user.hook.deliveries}/${delivery.id}/retry`)
  expect([retried.status, retried.body.state]).toEqual([202, 'pending'])
  await runDue()
  expect(await user.all(user.hook.deliveries)).toMatchObject([{ state: 'delivered' }])
  expect(new Set(receiver.got.map(({ headers }) => headers['webhook-id']))).toEqual(
    new Set([delivery.id]),
  )
  const { body, headers } = receiver.got.at(-1)
  expect(new Webhook(user.hook.secret).verify(body, headers).type).toBe('tasks.created')
})

test('a retry that is asked for during an attempt is not undone by its failure', async () => {
  await using receiver = await startReceiver(async (_response, count) => {
    if (count > 1) return 200
    await user.post(`${user.hook.deliveries}/${receiver.got[0].headers['webhook-id']}/retry`)
    return 500
  })
  await using user = await subscribed(receiver)
  await user.create('tasks', { name: 'a' })
  await runDue()
  expect(await user.all(user.hook.deliveries)).toMatchObject([
    { state: 'delivered', attempts: [{ status: 500 }, { status: 200 }] },
  ])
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

test('only the latest attempts of a delivery are kept', async () => {
  await using receiver = await startReceiver((_response, count) => 500 + count)
  await using user = await subscribed(receiver)
  await user.create('tasks', { name: 'a' })
  await runDue()
  const [{ id }] = await user.all(user.hook.deliveries)
  for (let count = 0; count < 21; count++) {
    await user.post(`${user.hook.deliveries}/${id}/retry`)
    await runDue()
  }
  const [{ attempts, state }] = await user.all(user.hook.deliveries)
  expect([state, attempts.length, attempts[0].status]).toEqual(['pending', 20, 503])
})

test('a 410 switches the webhook off', async () => {
  await using receiver = await startReceiver(() => 410)
  await using user = await subscribed(receiver)
  for (const name of ['a', 'b']) {
    await user.create('tasks', { name })
    clock.advance({ minutes: 1 })
    await runDue()
  }
  const deliveries = await user.all(user.hook.deliveries)

  expect(receiver.got).toHaveLength(1)
  expect(await user.all('/v1/webhooks')).toMatchObject([{ disabled: 'gone' }])
  expect(deliveries).toMatchObject([{ state: 'failed', attempts: [{ status: 410 }] }])
  const retried = await user.post(`${user.hook.deliveries}/${deliveries[0].id}/retry`)
  expectProblem(retried, 409, 'refused', { reason: 'webhookDisabled' })
})

test('a redirect is a failure, and is not followed', async () => {
  await using elsewhere = await startReceiver()
  await using receiver = await startReceiver((response) => {
    response.setHeader('location', elsewhere.url)
    return 307
  })
  await using user = await subscribed(receiver)
  await user.create('tasks', { name: 'a' })
  await runDue()

  expect(elsewhere.got).toEqual([])
  expect(await user.all(user.hook.deliveries)).toMatchObject([
    { state: 'pending', attempts: [{ status: 307 }] },
  ])
})

test('an endless answer is cut off, and a broken connection is a failure', async () => {
  let written = 0
  await using receiver = await startReceiver((response, count) => {
    if (count === 1) return response.destroy()
    const more = () => response.write(Buffer.alloc(65_536), (error) => error || (written++, more()))
    more()
  })
  await using user = await subscribed(receiver)
  await user.create('tasks', { name: 'a' })
  await runDue()
  clock.advance({ seconds: 5 })
  await runDue()

  expect(written).toBeLessThan(1000)
  expect(await user.all(user.hook.deliveries)).toMatchObject([
    { state: 'delivered', attempts: [{ status: null, error: 'ECONNRESET' }, { status: 200 }] },
  ])
})

test("another user's webhook cannot be seen, deleted or retried, and a deleted one sends no more", async () => {
  await using receiver = await startReceiver(() => 500)
  await using user = await subscribed(receiver)
  await user.create('tasks', { name: 'a' })
  await runDue()
  const { id, deliveries } = user.hook
  const [delivery] = await user.all(deliveries)
  const other = await service.user()

  expect(await other.all('/v1/webhooks')).toEqual([])
  expectProblem(await other.get(deliveries), 404, 'not_found')
  expectProblem(await other.post(`${deliveries}/${delivery.id}/retry`), 404, 'not_found')
  expectProblem(await other.delete(`/v1/webhooks/${id}`), 404, 'not_found')
  expectProblem(await user.post(`${deliveries}/${id}/retry`), 404, 'not_found')
  expect((await user.delete(`/v1/webhooks/${id}`)).status).toBe(204)
  clock.advance({ minutes: 1 })
  await runDue()
  expect(receiver.got).toHaveLength(1)
})

test('a user can make only so many, even all at once', async () => {
  await using receiver = await startReceiver()
  await using user = await subscribed(receiver)
  for (let made = 1; made < limits.webhooksPerUser - 3; made++) await receiver.subscribe(user)
  const answers = await times(8, () => user.post('/v1/webhooks', { url: receiver.url }))
  expect(tally(answers)).toEqual({ 201: 3, 409: 5 })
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
