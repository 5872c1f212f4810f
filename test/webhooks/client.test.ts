import { expect, test } from 'vitest'
import { createClient } from '../../client/index.ts'
import { Type, defineResource, openDatabase } from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { kept, startService } from '../support/service.ts'
import { env, startReceiver } from './receiver.ts'

// A definition that took these names before there were webhooks.
const hooks = defineResource({ name: 'hooks', singular: 'Webhook', fields: { to: Type.String() } })
const parcels = defineResource({
  name: 'parcels',
  singular: 'Delivery',
  fields: { to: Type.String() },
})
const resources = [hooks, parcels]
const migrations = migrationsOf(resources)
const service = kept(await startService({ env, resources, migrations }))

test('the client manages webhooks, and a script sends what is due', async () => {
  await using receiver = await startReceiver((_response, count) => (count > 1 ? 200 : 503))
  const { url } = service.database
  await using db = await openDatabase({ url, migrations, resources, webhookTargets: ['127.0.0.1'] })
  const { token } = await service.user()
  const client = createClient({ baseUrl: service.address, token })
  const { secret, ...webhook } = await client.webhooks.create({ url: receiver.url })
  await client.parcels.create({ to: 'a' })
  await db.jobs.runDue()

  const { items } = await client.webhooks.deliveries(webhook.id, { limit: 1 })
  await client.webhooks.retry(webhook.id, items[0].id)
  await db.jobs.runDue()
  expect((await client.webhooks.deliveries(webhook.id)).items).toMatchObject([
    { state: 'delivered', attempts: [{ status: 503 }, { status: 200 }] },
  ])
  expect(await client.webhooks.list()).toEqual({ items: [webhook], next: null })
  await client.webhooks.delete(webhook.id)
  expect((await client.webhooks.list()).items).toEqual([])
})

test("a definition's names win in OpenAPI", async () => {
  const { paths, components } = (await service.anonymous.get('/openapi.json')).body
  expect(paths['/v1/hooks'].post.operationId).toBe('createWebhook')
  expect(paths['/v1/webhooks'].post.operationId).toBe('_createWebhook')
  expect(components.schemas.Delivery.properties).toHaveProperty('to')
  expect(components.schemas._Delivery.properties).toHaveProperty('attempts')
})
