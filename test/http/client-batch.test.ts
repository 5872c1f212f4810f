import { expect, test } from 'vitest'
import { createClient } from '../../client/index.ts'
import { kept, startService } from '../support/service.ts'
import { resources } from '../support/shop.ts'

const service = kept(await startService({ resources, context: { mailer: { sent: [] } } }))

async function connect() {
  const { token } = await service.user()
  return createClient<typeof resources>({ baseUrl: service.address, token })
}

const customer = { op: 'create', resource: 'customers', as: 'c', body: { email: 'a@example.org' } }
const order = {
  op: 'create',
  resource: 'orders',
  as: 'o',
  body: { customerId: { $ref: 'c' }, cents: 5 },
}

test('a batch gives a result for each operation', async () => {
  const client = await connect()
  const [made, open, paid, gone] = await client.batch([
    customer,
    order,
    { op: 'pay', resource: 'orders', id: { $ref: 'o' }, body: { receipt: 'r' } },
    { op: 'delete', resource: 'orders', id: { $ref: 'o' } },
  ])

  expect(open).toMatchObject({ customerId: made.id, state: 'open' })
  expect(paid).toMatchObject({ id: open.id, stateData: { receipt: 'r' } })
  expect(gone).toBeNull()
})

test('a batch that fails says where, and stores nothing', async () => {
  const client = await connect()
  const stale = { op: 'cancel', resource: 'orders', id: { $ref: 'o' }, version: 7 }

  await expect(client.batch([customer, order, stale])).rejects.toMatchObject({
    code: 'version_mismatch',
    members: { operation: 2 },
  })
  expect((await client.customers.list()).items).toEqual([])
})

test('a batch that is sent again under its key runs once', async () => {
  const client = await connect()
  const first = await client.batch([customer], { idempotencyKey: 'a' })

  expect(await client.batch([customer], { idempotencyKey: 'a' })).toEqual(first)
})
