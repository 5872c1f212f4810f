import { Webhook } from 'standardwebhooks'
import { expect, test } from 'vitest'
import { createClock } from '../../index.ts'
import { createDatabase } from '../support/database.ts'
import { times } from '../support/http.ts'
import { startPgBouncer } from '../support/pgbouncer.ts'
import { startInstance } from '../support/service.ts'
import { createTasks, env, startReceiver } from '../webhooks/receiver.ts'

test("through PgBouncer, two instances send each event to its own user's webhook, and retry", async () => {
  await using database = await createDatabase()
  await using pooler = await startPgBouncer(database.url)
  const choices = { env: { ...env, DATABASE_PREPARE: 'false' }, clock: createClock() }
  await using first = await startInstance(pooler.url, choices)
  await using second = await startInstance(pooler.url, choices)
  const runDue = () => Promise.all([first, second].map(({ engine }) => engine.webhooks.runDue()))
  await using receiver = await startReceiver((_response, count) => (count <= 5 ? 503 : 204))
  const users = await times(4, async () => {
    const user = await first.user()
    const hook = await receiver.subscribe(user)
    await createTasks(user, 50)
    return { ...user, hook }
  })
  await runDue()
  choices.clock.advance({ seconds: 5 })
  await runDue()

  expect(receiver.got).toHaveLength(4 * 50 + 5)
  for (const { body, headers, data } of receiver.got) {
    const { secret } = users.find(({ id }) => id === data.actor).hook
    expect(new Webhook(secret).verify(body, headers).data).toEqual(data)
  }
  for (const user of users) {
    const states = (await user.all(user.hook.deliveries)).map(({ state }) => state)
    expect(states).toEqual(Array(50).fill('delivered'))
  }
})
