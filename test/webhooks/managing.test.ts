// Making, listing and deleting webhooks.
import { expect, test } from 'vitest'
import { limits } from '../../src/limits.ts'
import { expectInvalid, expectProblem, tally, times } from '../support/http.ts'
import { startInstance } from '../support/service.ts'
import { env, startReceiver } from './receiver.ts'
import { startSender } from './sender.ts'

const { service, database, clock, runDue, subscribed } = await startSender()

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
