import { EventEmitter, once } from 'node:events'
import { connect } from 'node:net'
import { setImmediate } from 'node:timers/promises'
import { type TypeBoxTypeProvider, TypeBoxValidatorCompiler } from '@fastify/type-provider-typebox'
import Fastify from 'fastify'
import { describe, expect, test } from 'vitest'
import { records, schemasOf } from '../../fastify.ts'
import { Type, createOnly, defineResource, serverSet, writeOnly } from '../../index.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { api as clientOf } from '../support/http.ts'
import { kept } from '../support/service.ts'

const orders = defineResource({
  name: 'orders',
  singular: 'Order',
  fields: {
    cents: Type.Integer({ minimum: 0 }),
    code: createOnly(Type.String({ default: 'plain' })),
    note: Type.Optional(Type.String()),
    due: Type.Union([Type.String({ format: 'date-time' }), Type.Null()], { default: null }),
    tags: Type.Array(Type.String(), { default: [] }),
    weight: Type.Optional(Type.Number()),
    box: Type.Optional(Type.Object({ side: Type.Integer(), unit: Type.String({ default: 'cm' }) })),
    extra: Type.Optional(Type.Unknown()),
    pin: writeOnly(Type.Optional(Type.String())),
    views: serverSet(Type.Integer({ default: 0 })),
  },
  initial: 'open',
  states: { open: {}, paid: { receipt: Type.String() } },
}).transition('pay', {
  from: 'open',
  to: 'paid',
  apply: () => ({ state: 'paid', stateData: { receipt: 'R1' } }),
})
const resources = [orders] as const
const { create, update, read, params } = schemasOf(orders)

const database = kept(await createDatabase())
const options = {
  url: database.url,
  migrations: migrationsOf(resources),
  resources,
  authenticate: () => ({ user: 'tester' }),
}
const api = records(options)
const app = kept(Fastify().withTypeProvider<TypeBoxTypeProvider>())
await app.register(api)
app.setErrorHandler((error, _request, reply) =>
  reply.code(error.status ?? 500).send(error.toJSON()),
)

const response = { 200: read }
app.post('/own/orders', { schema: { body: create, response } }, (request) =>
  api.write(request, (tx) => tx.orders.create(request.body)),
)
app.patch('/own/orders/:id', { schema: { params, body: update, response } }, (request) =>
  api.write(request, (tx) => tx.orders.update(request.params.id, request.body)),
)
const page = { 200: Type.Object({ items: Type.Array(read) }) }
app.get('/own/orders/:id', { schema: { params, response: page } }, async (request) => {
  const order = await api.read(request, (tx) => tx.orders.get(request.params.id))
  return { items: [{ ...order, pin: 'a secret' }], debug: true }
})

// These reach no store, so only the route's own check can refuse.
const echo = (path, schema) =>
  app.post(path, { schema }, ({ body, query, headers }) => ({
    body,
    query,
    size: headers['x-size'],
  }))
echo('/create', { body: create })
echo('/update', { body: update })
echo('/nested', { body: Type.Object({ order: create, urgent: Type.Boolean({ default: false }) }) })
echo('/picked', { body: Type.Partial(Type.Pick(create, ['cents', 'note'])) })
echo('/listed', { body: Type.Array(create) })
echo('/parts', {
  body: create,
  querystring: Type.Object({ limit: Type.Optional(Type.Integer()) }),
  headers: Type.Object({ 'X-Size': Type.Optional(Type.Integer()) }),
})
echo('/theirs', { body: Type.Object({ cents: Type.Integer() }, { additionalProperties: false }) })

const client = clientOf(await app.listen({ host: '127.0.0.1', port: 0 }))
const ID = '019c1360-5c00-7000-8000-000000000000'

describe('a route refuses what a generated one does, in the same words', async () => {
  const { id } = await client.create('orders', { cents: 1 })
  const mistakes = [
    { cents: '5' },
    { cents: true },
    { cents: null },
    { cents: -1, note: 5 },
    { cents: 1, titel: 'x' },
    { cents: 1, id: ID },
    { cents: 1, state: 'paid' },
    { cents: 1, views: 3 },
    { cents: 1, tags: 'one' },
    { cents: 1, tags: [5] },
    { cents: 1, due: '2026-02-30T00:00:00Z' },
    { cents: 1, note: 'a\0b' },
    '{"cents": 1, "weight": 0.12345678901234567890123}',
    '{"cents": 1, "extra": [9007199254740993]}',
    [],
  ]

  test.each([...mistakes, {}, { cents: 1, box: { side: 1, depth: 2 } }].map((body) => [body]))(
    'create %j',
    async (body) => {
      const generated = await client.post('/v1/orders', body)

      expect(generated.status).toBe(400)
      expect((await client.post('/create', body)).body).toEqual(generated.body)
    },
  )

  test.each([...mistakes, { code: 'other' }].map((body) => [body]))('update %j', async (body) => {
    const generated = await client.patch(`/v1/orders/${id}`, body)

    expect(generated.status).toBe(400)
    expect((await client.post('/update', body)).body).toEqual(generated.body)
  })

  test('an id that is none', async () => {
    const generated = await client.get('/v1/orders/5')

    expect(generated.status).toBe(400)
    expect((await client.get('/own/orders/5')).body).toEqual(generated.body)
  })

  test('a byte that is not UTF-8', async () => {
    // Cut short, these three become one character of three bytes, so the length gives nothing away.
    const body = Buffer.from('{"cents": 1, "note": "\xf0\x9f\x92"}', 'latin1')

    expect((await client.post('/create', body)).body.detail).toBe('The body is not valid UTF-8.')
  })
})

test('a record goes in, is patched and comes out as on the generated routes', async () => {
  const extra = { any: [1, null, { thing: 1e21 }] }
  const body = { cents: 5, note: 'x', tags: null, box: { side: 2 }, extra, pin: '1234' }
  const created = (await client.post('/own/orders', body)).body
  const generated = async () => (await client.get(`/v1/orders/${created.id}`)).body
  expect(created).toMatchObject({ extra, tags: [], due: null, box: { side: 2, unit: 'cm' } })
  expect(created).toEqual(await generated())

  await client.patch(`/own/orders/${created.id}`, { box: { unit: 'mm' } })
  const patched = await client.patch(`/own/orders/${created.id}`, { note: null, box: { side: 3 } })
  expect(patched.body).toMatchObject({ code: 'plain', box: { side: 3, unit: 'mm' } })
  expect(patched.body).not.toHaveProperty('note')
  expect((await client.patch(`/own/orders/${created.id}`, { box: { side: '3' } })).status).toBe(400)

  await client.post(`/v1/orders/${created.id}/pay`)
  const { body: answer } = await client.get(`/own/orders/${created.id}`)
  expect(answer).toEqual({ items: [await generated()] })
  expect(answer.items[0].stateData).toEqual({ receipt: 'R1' })
})

test.each([
  ['/nested', { order: { cents: '5' } }, '/order/cents', '`order/cents` must be an integer.'],
  ['/nested', { order: { cents: 5, note: 5 } }, '/order/note', '`order/note` must be a string.'],
  ['/nested', { order: { cents: 5, id: ID } }, '/order/id', '`order/id` is not a known field.'],
  ['/nested', { order: { cents: 5 }, urgent: 'true' }, '/urgent', '`urgent` must be a boolean.'],
  ['/nested', { order: { cents: 5 }, more: 1 }, '/more', '`more` is not a known field.'],
  ['/picked', { tags: [] }, '/tags', '`tags` is not a known field.'],
  ['/picked', { cents: null }, '/cents', '`cents` must not be null.'],
  ['/listed', [{ cents: 1 }, { cents: '2' }], '/1/cents', '`1/cents` must be an integer.'],
  ['/listed', { cents: 1 }, '', 'The body must be an array.'],
  ['/parts?limit=few', { cents: 1 }, '/limit', '`limit` must be an integer.'],
  ['/parts?limt=5', { cents: 1 }, '/limt', '`limt` is not a parameter of this route.'],
])('a schema made of them is as strict: %s %j', async (path, body, pointer, detail) => {
  expect((await client.post(path, body)).body.errors).toEqual([{ pointer, detail }])
})

test("the rest of such a route's schema fills in defaults and reads text", async () => {
  const order = { cents: 5, note: null }

  expect((await client.post('/nested', { order })).body.body).toEqual({ order, urgent: false })
  expect((await client.post('/parts?limit=5', order, { 'x-size': '7' })).body).toEqual({
    body: order,
    query: { limit: 5 },
    size: 7,
  })
})

test("the app's other routes keep Fastify's own check", async () => {
  expect((await client.post('/theirs', { cents: '5', more: 1 })).body.body).toEqual({ cents: 5 })
})

test("a route that the plugin did not see stops the start, where Fastify's check would coerce", async () => {
  await using early = Fastify()
  early.register(records(options))
  early.post('/', { schema: { body: Type.Object({ cents: create.properties.cents }) } }, () => '')

  await expect(early.ready()).rejects.toThrow('x-first-await-the-records-plugin')
})

test("with no plugin, the provider's own compiler holds to them", async () => {
  await using bare = Fastify().setValidatorCompiler(TypeBoxValidatorCompiler)
  bare.post('/', { schema: { body: create } }, ({ body }) => body)
  const { post } = clientOf(await bare.listen({ host: '127.0.0.1', port: 0 }))
  const good = { cents: 1, note: null, due: '2026-01-31T09:30:00Z', box: { side: 1 } }
  const bad = [{ cents: '1' }, { cents: null }, { id: ID }, { due: 'soon' }, { tags: [5] }]

  expect((await post('/', good)).body).toEqual(good)
  for (const part of bad) expect((await post('/', { ...good, ...part })).status).toBe(400)
})

test('a body that is broken off after it was refused does not end the process', async () => {
  await using slow = Fastify()
  await slow.register(records(options))
  const handler = new EventEmitter()
  slow.setErrorHandler(async (error, { raw }) => {
    socket.destroy()
    await new Promise((resolve) => raw.once('close', resolve))
    await setImmediate()
    handler.emit('done', error.code)
    return ''
  })
  slow.post('/', { schema: { body: create }, bodyLimit: 8 }, () => '')
  const { port } = new URL(await slow.listen({ host: '127.0.0.1', port: 0 }))
  const socket = connect(Number(port), '127.0.0.1')
  await once(socket, 'connect')
  socket.write(
    'POST / HTTP/1.1\r\nhost: x\r\ncontent-type: application/json\r\ntransfer-encoding: chunked\r\n\r\n9\r\n{"cents":\r\n',
  )

  // An error that nothing listens for fails the run.
  expect(await once(handler, 'done')).toEqual(['FST_ERR_CTP_BODY_TOO_LARGE'])
})
