import { randomUUID } from 'node:crypto'
import { expect, test } from 'vitest'
import { expectInvalid, expectProblem, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { resources } from '../support/shop.ts'

const service = kept(await startService({ resources, context: { mailer: { sent: [] } } }))
const user = await service.user()

async function customer(fields = {}) {
  const record = await user.create('customers', { email: `${randomUUID()}@example.org`, ...fields })
  return { record, path: `/v1/customers/${record.id}` }
}

test('a write-only field is stored and kept by a PUT, but never comes back', async () => {
  const { record, path } = await customer({ pin: 'sesame' })
  const answers = [
    await user.get(path),
    await user.put(path, record),
    await user.get('/v1/customers'),
    await user.get(`${path}/history`),
    await user.get('/v1/customers/export'),
    await user.get('/v1/events'),
  ]

  for (const { text } of answers) {
    expect(text).toContain(record.email)
    expect(text).not.toMatch(/pin|sesame/)
  }
  expect(record).not.toHaveProperty('pin')
  expect(
    await service.database.sql('select pin from records.customers where id = $1', [record.id]),
  ).toEqual([{ pin: 'sesame' }])
  expectInvalid(await user.get('/v1/customers?pin=sesame'), '/pin')
  expectInvalid(await user.get('/v1/customers?sort=pin'), '/sort')
})

test('a write-only field stays out of the log when PostgreSQL quotes its row', async () => {
  await service.database.sql(
    `alter table records.customers add check (email <> 'refused@example.org')`,
  )

  expectProblem(
    await user.post('/v1/customers', { email: 'refused@example.org', pin: 'sesame' }),
    500,
    'internal',
  )
  expect(service.log.join()).toContain('violates check constraint')
  expect(service.log.join()).not.toContain('sesame')
})

test('a create-only field can be repeated or left out, but not changed', async () => {
  const [first, second] = [(await customer()).record, (await customer()).record]
  const { id } = await user.create('orders', { customerId: first.id, cents: 1 })
  const path = `/v1/orders/${id}`

  expectInvalid(await user.patch(path, { customerId: second.id }), '/customerId')
  expectInvalid(await user.put(path, { customerId: second.id, cents: 2 }), '/customerId')
  expect((await user.put(path, { customerId: first.id, cents: 2 })).status).toBe(200)
  expect((await user.put(path, { cents: 3 })).body).toMatchObject({
    customerId: first.id,
    cents: 3,
  })
})

test('a server-set field is refused in a create or patch, and ignored in a PUT', async () => {
  const { record, path } = await customer()

  expectInvalid(await user.post('/v1/customers', { email: 'a@example.org', spent: 1 }), '/spent')
  expectInvalid(await user.patch(path, { spent: 1 }), '/spent')
  expect((await user.put(path, { ...record, spent: 1 })).body.spent).toBe(0)
})

test('free-form and nullable fields are read back unchanged', async () => {
  const extra = JSON.parse('{"a":[1,{"b":null}],"":{},"__proto__":{"polluted":true},"n":1e-7}')
  const { record, path } = await customer({ extra, nickname: null })

  expect(Object.entries(record.extra).sort()).toEqual(Object.entries(extra).sort())
  expect(record.nickname).toBeNull()
  await user.patch(path, { nickname: 'x' })
  expect((await user.patch(path, { nickname: null })).body.nickname).toBeNull()
  expectInvalid(await user.patch(path, '{"extra":{"n":1e999}}'), '/extra/n')
})

test('an object is patched key by key, and checked once merged', async () => {
  const { path } = await customer({ address: { city: 'Lyon', street: 'Rue Neuve' } })

  expect((await user.patch(path, { address: { street: null } })).body.address).toEqual({
    city: 'Lyon',
  })
  expectInvalid(await user.patch(path, { address: { city: null } }), '/address/city')
  expectInvalid(await user.patch(path, { address: { zip: '1' } }), '/address/zip')
})

test('concurrent patches to one object lose no key', async () => {
  const { path } = await customer()
  await times(20, (n) => user.patch(path, { extra: { [n]: n } }))

  expect((await user.get(path)).body.extra).toEqual({ ...Array.from({ length: 20 }, (_, n) => n) })
})

test("a reference to another user's record is the same 422 as one to nothing", async () => {
  const stranger = await service.user()
  const foreign = await stranger.post('/v1/orders', {
    customerId: (await customer()).record.id,
    cents: 1,
  })
  const missing = await stranger.post('/v1/orders', { customerId: randomUUID(), cents: 1 })

  expectProblem(foreign, 422, 'unknown_reference')
  expect(foreign.body).toEqual(missing.body)
})

test('a reference restricts deletion', async () => {
  const { record, path } = await customer()
  const order = await user.create('orders', { customerId: record.id, cents: 1 })

  expectProblem(await user.delete(path), 409, 'still_referenced')
  await user.delete(`/v1/orders/${order.id}`)
  expect((await user.delete(path)).status).toBe(204)
})

test('a guard refuses with its reason', async () => {
  const { id } = await user.create('orders', {
    customerId: (await customer({ blocked: true })).record.id,
    cents: 1,
  })

  expectProblem(await user.post(`/v1/orders/${id}/pay`, { receipt: 'r' }), 409, 'refused', {
    reason: 'blocked',
    detail: 'This customer is blocked. Unblock them first.',
  })
  expect((await user.get(`/v1/orders/${id}`)).body).toMatchObject({ state: 'open', version: 1 })
})

test('a write that would break a validator is refused and undone', async () => {
  const { id } = await user.create('orders', { customerId: (await customer()).record.id, cents: 1 })
  const paid = await user.post(`/v1/orders/${id}/pay`, { receipt: 'r' })

  expectProblem(await user.patch(`/v1/orders/${id}`, { cents: 0 }), 400, 'invalid_request', {
    detail: 'A paid order must cost something.',
  })
  expect((await user.get(`/v1/orders/${id}`)).body).toEqual(paid.body)
})
