import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { resources } from '../../examples/store/resources.ts'
import { createClock, openDatabase, service } from '../../index.ts'
import { createDatabase } from '../support/database.ts'
import { api, expectProblem, tally, times } from '../support/http.ts'
import { ROOT } from '../support/process.ts'
import { kept } from '../support/service.ts'
import { startExample } from './support.ts'

const database = kept(await createDatabase())
const { address, printed } = kept(await startExample('store', { DATABASE_URL: database.url }))
const [customer, staff, visitor] = [printed.CUSTOMER, printed.STAFF, undefined].map((token) =>
  api(address, token),
)

const planned = (stock: number) =>
  staff.create('products', { sku: randomUUID(), name: 'Tea', stock })
const onProduct = ({ id }, action: string, input = {}) =>
  staff.post(`/v1/products/${id}/${action}`, input)
const listed = async (stock: number) =>
  (await onProduct(await planned(stock), 'launch', { cents: 450 })).body
const stockOf = async ({ id }) => (await staff.get(`/v1/products/${id}`)).body.stock
const basket = (who = customer) => who.create('orders', {})
const add = (order, product, quantity: number, who = customer) =>
  who.post('/v1/lines', { orderId: order.id, productId: product.id, quantity })
const act = (who, { id }, action: string) => who.post(`/v1/orders/${id}/${action}`, {})

test('a visitor sees the listed products, and staff see no basket', async () => {
  const statesIn = async (who, path) =>
    new Set((await who.get(path)).body.items.map(({ state }) => state))

  expect(await statesIn(visitor, '/v1/products')).toEqual(new Set(['listed']))
  expect(await statesIn(customer, '/v1/orders')).toEqual(new Set(['basket', 'placed', 'shipped']))
  expect(await statesIn(staff, '/v1/orders')).toEqual(new Set(['placed', 'shipped']))
})

test('a line takes its stock and keeps its price, and only staff ship the order', async () => {
  const [tea, order] = [await listed(3), await basket()]
  const line = (await add(order, tea, 2)).body
  expect((await onProduct(tea, 'reprice', { cents: 999 })).body.stateData.cents).toBe(999)
  expect((await act(customer, order, 'place')).body).toMatchObject({ state: 'placed', version: 2 })

  expect(await stockOf(tea)).toBe(1)
  expect((await staff.get(`/v1/lines/${line.id}`)).body.cents).toBe(450)
  expectProblem(await customer.send('DELETE', `/v1/lines/${line.id}`), 403, 'forbidden')
  expectProblem(await act(customer, order, 'ship'), 403, 'forbidden')
  expect((await act(staff, order, 'ship')).body.state).toBe('shipped')
  expect((await act(customer, order, 'cancel')).status).toBe(409)
})

test('baskets that race for the last few get no more than there are', async () => {
  const tea = await listed(3)
  const answers = await times(10, async () => add(await basket(), tea, 1))

  expect(tally(answers)).toEqual({ 201: 3, 409: 7 })
  expectProblem(
    answers.find(({ status }) => status === 409),
    409,
    'refused',
    { reason: 'soldOut' },
  )
  expect(await stockOf(tea)).toBe(0)
})

test('an edit of the stock that names its version cannot undo a sale', async () => {
  const tea = await listed(3)
  await add(await basket(), tea, 2)
  const response = await fetch(`${address}/v1/products/${tea.id}`, {
    method: 'PATCH',
    headers: {
      authorization: `Bearer ${printed.STAFF}`,
      'content-type': 'application/json',
      'if-match': `"${tea.version}"`,
    },
    body: JSON.stringify({ stock: tea.stock + 10 }),
  })

  expect([response.status, await stockOf(tea)]).toEqual([412, 1])
})

test('nobody orders what is not listed, not even staff, who can see it', async () => {
  const [secret, tea, order] = [await planned(3), await listed(3), await basket()]
  expect((await add(order, secret, 1)).status).toBe(422)
  expectProblem(await add(await basket(staff), secret, 1, staff), 409, 'refused', {
    reason: 'unlisted',
  })
  expect(await stockOf(secret)).toBe(3)

  const line = (await add(order, tea, 1)).body
  await onProduct(tea, 'withdraw')
  expectProblem(await act(customer, order, 'place'), 409, 'refused', { reason: 'unlisted' })
  expect((await customer.send('DELETE', `/v1/lines/${line.id}`)).status).toBe(204)
  expect(await stockOf(tea)).toBe(3)
})

test('cancelling the fullest basket gives all its stock back, once', async () => {
  const [tea, order] = [await listed(500), await basket()]
  for (let lines = 0; lines < 100; lines++) await add(order, tea, 2)
  expectProblem(await add(order, tea, 2), 409, 'refused', { reason: 'basketFull' })
  expect(await stockOf(tea)).toBe(300)
  await act(customer, order, 'place')

  expect(
    tally(await Promise.all([act(customer, order, 'cancel'), act(staff, order, 'cancel')])),
  ).toEqual({ 200: 1, 409: 1 })
  expect(await stockOf(tea)).toBe(500)
})

test('orders give their stock back in one order of products, so that they cannot deadlock', async () => {
  const [first, second] = [await listed(2), await listed(2)]
  for (const products of [
    [first, second],
    [second, first],
  ]) {
    const order = await basket()
    for (const product of products) await add(order, product, 1)
    await act(customer, order, 'abandon')
    const events = (await staff.within('service').get('/v1/events?type=products&limit=1000')).body
      .items

    expect(events.slice(-2).map(({ record }) => record.id)).toEqual([first.id, second.id].sort())
  }
})

test('a basket that is left for a week gives its stock back', async () => {
  await using own = await createDatabase()
  const clock = createClock()
  const migrations = join(ROOT, 'examples/store/migrations')
  await using db = await openDatabase({ url: own.url, resources, migrations, clock })
  const { id: productId } = await db.write(service, async ({ products }) =>
    products.launch(await products.create({ sku: 'a', name: 'a', stock: 3 }), { cents: 1 }),
  )
  await db.write(await db.ensureUser('customer'), async (tx) =>
    tx.lines.create({ orderId: (await tx.orders.create({})).id, productId, quantity: 2 }),
  )
  const stockAfter = async (days) => {
    clock.advance({ days })
    await db.jobs.runDue()
    return (await db.read(service, (tx) => tx.products.get(productId))).stock
  }

  expect([await stockAfter(6), await stockAfter(1)]).toEqual([1, 3])
})
