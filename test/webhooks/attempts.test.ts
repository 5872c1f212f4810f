// What a receiver's answer leads to.
import { Webhook } from 'standardwebhooks'
import { expect, test } from 'vitest'
import { expectProblem } from '../support/http.ts'
import { startReceiver } from './receiver.ts'
import { startSender } from './sender.ts'

const { clock, runDue, subscribed } = await startSender()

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
