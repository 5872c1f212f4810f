import { expect, test } from 'vitest'
import { Problem, Type, can, defineRoute, provided, recordOf, ref } from '../../index.ts'
import { expectInvalid, expectProblem, tally, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { type Mailer, customers, orders, resources } from '../support/shop.ts'

const checkout = defineRoute({
  method: 'POST',
  path: '/v1/customers/{customerId}/checkout',
  operationId: 'checkOut',
  summary: 'Order and pay',
  needs: [can(orders, 'create', 'pay'), provided<{ mailer: Mailer }>('mailer')],
  params: { customerId: ref(customers) },
  query: { limit: Type.Integer({ default: 100 }) },
  body: { cents: Type.Integer() },
  response: Type.Object({ order: recordOf(orders), held: Type.Array(Type.String()) }),
  problems: ['refused'],
  handle: async (tx, { params, query, body }) => {
    const order = await tx.orders.create({ ...params, ...body })
    if (order.cents > query.limit) throw new Problem('refused', 'That is over the limit.')
    return {
      order: await tx.orders.pay(order, { receipt: 'r' }),
      undeclared: true,
      held: [...Object.keys(tx), ...Object.keys(tx.orders)],
    }
  },
})

const spend = defineRoute({
  method: 'PATCH',
  path: '/v1/customers/{id}/spending',
  operationId: 'spend',
  summary: 'Add one to what was spent',
  needs: [can(customers, 'update')],
  params: { id: ref(customers) },
  response: Type.Integer(),
  handle: async (tx, { params }) =>
    (await tx.customers.set(params.id, ({ spent }) => ({ spent: spent + 1 }))).spent,
})

let arrived = 0

const transfer = defineRoute({
  method: 'POST',
  path: '/v1/transfers',
  operationId: 'transfer',
  summary: 'Touch two customers in the order given',
  needs: [can(customers, 'update')],
  body: { from: ref(customers), to: ref(customers) },
  response: Type.Null(),
  handle: async (tx, { body }) => {
    await tx.customers.set(body.from, ({ spent }) => ({ spent: spent + 1 }))
    arrived++
    await expect.poll(() => arrived).toBeGreaterThan(1)
    await tx.customers.set(body.to, ({ spent }) => ({ spent: spent + 1 }))
    return null
  },
})

const service = kept(
  await startService({
    resources,
    routes: [checkout, spend, transfer],
    context: { mailer: { sent: [] }, other: 1 },
  }),
)
const user = await service.user()
const customer = await user.create('customers', { email: 'a@example.org' })
const path = `/v1/customers/${customer.id}/checkout`

test('a handler holds only what it declared, and runs in one transaction', async () => {
  expectProblem(await user.post(`${path}?limit=4`, { cents: 5 }), 409, 'refused')
  const { body } = await user.post(path, { cents: 5 })

  expect(Object.keys(body)).toEqual(['order', 'held'])
  expect(body.held).toEqual(['orders', 'mailer', 'create', 'pay'])
  expect(await user.all('/v1/orders')).toEqual([body.order])
})

test('its input is checked, and it needs the scopes of its capabilities', async () => {
  expectInvalid(await user.post('/v1/customers/1/checkout', { cents: 5 }), '/customerId')
  expectInvalid(await user.post(`${path}?limit=many`, { cents: 5 }), '/limit')
  expectInvalid(await user.post(path, {}), '/cents')
  expectProblem(
    await (await user.scoped('orders:create')).post(path, { cents: 5 }),
    403,
    'forbidden',
  )
})

test('one that writes honours Idempotency-Key, whatever its method', async () => {
  const { id } = await user.create('customers', { email: 'once@example.org' })
  const spent = async (key: string) =>
    (await user.patch(`/v1/customers/${id}/spending`, {}, { 'idempotency-key': key })).body

  expect([await spent('a'), await spent('a'), await spent('b')]).toEqual([1, 1, 2])
})

test('it appears in OpenAPI, with records by their names', async () => {
  const { paths, components } = (await user.get('/openapi.json')).body

  expect(paths['/v1/customers/{customerId}/checkout'].post.responses).toHaveProperty('409')
  expect(components.schemas.CheckOutResult.properties.order).toEqual({
    $ref: '#/components/schemas/Order',
  })
})

test('a deadlock is retried, and each request takes effect once', async () => {
  const pair = await times(2, (n) => user.create('customers', { email: `${n}@example.org` }))
  const answers = await times(2, (n) =>
    user.post('/v1/transfers', { from: pair[n].id, to: pair[1 - n].id }),
  )

  expect(tally(answers)).toEqual({ 200: 2 })
  expect(arrived).toBeGreaterThan(2)
  for (const { id } of pair) expect((await user.get(`/v1/customers/${id}`)).body.spent).toBe(2)
})
