// Uses every export. What it exports has inferred types, for the compiler to name in program.d.ts.
import assert from 'node:assert/strict'
import Fastify from 'fastify'
import {
  type AnyResource,
  type Can,
  type Create,
  type Database,
  type EventOf,
  type Id,
  type ListOptions,
  type Page,
  type Read,
  type ReadOnly,
  type ReadWrite,
  type Route,
  type Transaction,
  type Update,
  type UserId,
  Problem,
  eventTypes,
  isProblem,
  isRefusal,
  matchEvent,
  openDatabase,
  parseId,
  users,
} from 'typestate-records'
import * as remote from 'typestate-records/client'
import { type Identity, records } from 'typestate-records/fastify'
import * as shipped from 'typestate-records/resources'
import { context, customers, orders, resources, routes, sent } from './resources.js'
import * as sdk from './sdk.js'

const url = process.env.DATABASE_URL!
const caught = (call: Promise<unknown>) => call.then(() => assert.fail('It succeeded.'), (error: unknown) => error)

export const open = () =>
  openDatabase({ url, resources, context, migrations: 'migrations', poolSize: 2, prepare: true, replicaUrls: [] })
export const openToRead = () => openDatabase({ url, resources, context, readOnly: true })
export const begin = async (user: UserId) => (await open()).beginWrite(user)
export const storeOf = (tx: Transaction<ReadWrite, typeof resources>) => tx.orders
export const feedOf = (db: Database<ReadOnly, typeof resources>, user: UserId) => db.events(user)
export const connect = (options: remote.ConnectOptions) => remote.createClient<typeof resources>(options)
export const remoteStoreOf = (client: remote.Client<typeof resources>) => client.customers
export const asProblem = (error: unknown) => (isProblem(error, 'invalid_request') ? error.toJSON() : undefined)
export const types = eventTypes(orders)
export const { bookmarks, comments, documents, tasks, threads } = shipped

const nameOf = (resource: AnyResource) => resource.name
const pathOf = (route: Route) => route.path
assert.deepEqual(shipped.resources.map(nameOf), ['bookmarks', 'tasks', 'documents', 'threads', 'comments'])
assert.deepEqual(shipped.routes.map(pathOf), ['/v1/dashboard'])

async function pay(tx: Can<typeof orders, 'create' | 'pay'>, body: Create<typeof orders>, packer: UserId) {
  return tx.orders.pay(await tx.orders.create(body), { packer })
}

async function useLibrary() {
  await using db = await open()
  const user = await db.ensureUser('library')
  assert.equal(await db.findUser('library'), parseId(users, user))

  const paid: Read<typeof orders, 'paid'> = await db.write(user, async (tx) => {
    const customer = await tx.customers.create({ email: 'one@example.org', doorCode: '1', title: null })
    const patch: Update<typeof customers> = { title: 'Café Example', tags: ['a', 'b'] }
    await tx.customers.update(customer, patch)
    await tx.samples.create({ text: 'a', level: 'high', size: { width: 1, unit: null } })
    return pay(tx, { customerId: customer.id, cents: 5, currency: 'EUR' }, tx.userId)
  })
  assert.deepEqual(sent, ['one@example.org: Thank you.'])
  const customerId: Id<typeof customers> = paid.customerId

  {
    await using tx = await db.beginWrite(user)
    await tx.customers.update(customerId, { blocked: true })
    await tx.commit()
  }
  const refusal = await caught(db.write(user, (tx) => pay(tx, { customerId, cents: 1, currency: 'EUR' }, user)))
  assert(isRefusal<typeof orders>(refusal) && refusal.members.reason === 'blocked')
  const referenced = await caught(db.write(user, (tx) => tx.customers.delete(customerId)))
  assert(referenced instanceof Problem && referenced.status === 409 && isProblem(referenced, 'still_referenced'))

  await using reader = await openToRead()
  await using tx = await reader.beginRead(user)
  const options: ListOptions<typeof customers> = {
    where: { spent: { gte: 5 }, title: { contains: 'EXAM' }, tags: { contains: 'a' }, id: { in: [customerId] } },
    q: 'cafe',
    sort: ['-created', 'email'],
    limit: 1,
    count: true,
    cursor: null,
  }
  const page: Page<Read<typeof customers>> = await tx.customers.list(options)
  assert.deepEqual([page.total, page.items[0]?.spent, page.next], [1, 5, null])
  assert.equal(await tx.samples.count({ where: { level: { in: ['high'] }, day: { null: true } } }), 1)
  const states = []
  for await (const order of tx.orders.stream({ sort: ['state'], assigned: true })) states.push(order.state)
  assert.deepEqual(states, ['paid'])

  const { items } = await db.events(user).list({ type: 'orders', limit: 10 })
  const line = (event: EventOf<typeof orders>) =>
    matchEvent(event).with({
      orders: { action: { pay: ({ record }) => record.stateData.packer, _: () => '' }, _: ({ type }) => type },
    })
  assert.deepEqual(items.map(line), [types.created, user])
  for await (const event of db.events(user).follow({ after: items[0]?.id, type: 'orders.action' })) {
    assert.equal(event.type, types.action.pay)
    break
  }
}

async function useClient(baseUrl: string) {
  const client = connect({ baseUrl, token: async () => 'client', fetch: (request) => fetch(request) })
  const body: remote.Create<typeof customers> = { email: 'two@example.org', tags: ['a/b, c'], title: undefined }
  const customer: remote.Read<typeof customers> = await client.customers.create(body, { idempotencyKey: 'a' })
  assert.deepEqual(await client.customers.create(body, { idempotencyKey: 'a' }), customer)
  const patch: remote.Update<typeof customers> = { title: 'Two' }
  await client.customers.update(customer, patch)
  assert(remote.isProblem(await caught(client.customers.delete(customer)), 'version_mismatch'))
  const id: remote.Id<typeof customers> = remote.parseId(customers, customer.id.toUpperCase())
  const packer: remote.UserId = customer.owner

  const order = await client.orders.create({ customerId: id, cents: 7, currency: 'EUR' })
  const paid = await client.orders.pay(order, { packer }, { idempotencyKey: 'b' })
  assert.equal((await client.orders.ship(paid)).state, 'cancelled')
  const refusal = await caught(client.request('POST', '/v1/orders/{id}/reorder', { params: order }))
  assert(remote.isProblem(refusal, 'refused') && !remote.isRefusal(refusal))

  const options: remote.ListOptions<typeof customers> = { where: { title: 'Two', email: undefined }, limit: 1 }
  const pages: remote.Page<unknown>[] = []
  for await (const page of client.customers.pages(options)) pages.push(page)
  assert.deepEqual(pages, [{ items: [await client.customers.get(id)], next: null }])
  const history: remote.EventOf<typeof orders>[] = (await client.orders.history(order.id, { limit: 2 })).items
  assert.deepEqual(history.map((event) => remote.matchEvent(event).with({ orders: ({ type }) => type })), [
    'orders.created',
    'orders.action.pay',
  ])
  const { items } = await client.events.list({ type: 'orders' })
  for await (const event of client.events.follow({ type: 'orders', after: items[1]?.id })) {
    assert.deepEqual(event, items[2])
    break
  }

  // An untyped body or query may hold a time, which goes as its text.
  const operations = [{ op: 'create', resource: 'samples', body: { text: 'a', moment: new Date(0) } }]
  await client.request('POST', '/v1/batch', { body: { operations } })
  const [sample] = (await client.samples.list()).items
  assert.equal(sample?.moment, '1970-01-01T00:00:00.000Z')
  await Promise.all([sample.id].map(client.samples.delete))
}

async function useSdk(baseUrl: string) {
  const client = sdk.createClient({ baseUrl, token: 'sdk' })
  const customer: sdk.Customer = await client.customers.create({ email: 'three@example.org', tags: ['a/b'] })
  const order: sdk.OrderOpen = await client.orders.create({ customerId: customer.id, cents: 2, currency: 'EUR' })
  const again = await client.reorder({ params: { id: order.id }, query: { times: 3 }, body: { currency: 'USD' } })
  assert.deepEqual([again.cents, again.currency], [6, 'USD'])
  assert.deepEqual(await client.countTagged({ params: { tag: 'a/b' } }), { total: 1 })
  await client.orders.cancel(order)
  assert(sdk.isProblem(await caught(client.orders.cancel(order)), 'version_mismatch'))
}

export const plugin = records({
  url,
  resources,
  routes,
  context,
  authenticate: (request): Identity | undefined => {
    const user = request.headers.authorization?.slice('Bearer '.length)
    return user ? { user, scopes: ['*:*'] } : undefined
  },
})

await useLibrary()
const app = Fastify({ forceCloseConnections: true })
await app.register(plugin, { prefix: '/api' })
const address = await app.listen({ host: '127.0.0.1', port: 0 })
await useClient(`${address}/api`)
await useSdk(`${address}/api`)
await app.close()
console.log('Done.')
