import { once } from 'node:events'
import { connect } from 'node:net'
import Fastify from 'fastify'
import { expect, test, vi } from 'vitest'
import { records } from '../../fastify.ts'
import { service } from '../../index.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { api as clientOf } from '../support/http.ts'
import { kept } from '../support/service.ts'
import { resources } from '../support/sharing.ts'

const database = kept(await createDatabase())
const SCOPES = { guest: ['wishes:read'], adder: ['posts:create'] }
const authenticate = vi.fn(({ headers }) => {
  const user = headers.authorization?.replace('Bearer ', '')
  if (!user || user === 'forged') return undefined
  return { user, scopes: SCOPES[user], roles: user === 'keeper' ? ['staff'] : [] }
})
const options = { url: database.url, migrations: migrationsOf(resources), resources, authenticate }
const api = records(options)
const app = kept(Fastify())
await app.register(api, { prefix: '/api' })

let handler
app.post('/', (request) => handler(request))
const address = await app.listen({ host: '127.0.0.1', port: 0 })

/** Makes a request as `name`, to a route that does `handle`. */
function call(name, handle, headers = {}) {
  handler = handle
  return clientOf(address, name).post('/', {}, headers)
}
const reading =
  (...rest) =>
  (request) =>
    api.read(request, ...rest)
const writing =
  (...rest) =>
  (request) =>
    api.write(request, ...rest)
const open = { access: 'anyone' }

test("a route's transaction is its caller's, whom the generated routes know too", async () => {
  const { body: post } = await call(
    'writer',
    writing((tx) => tx.posts.create({ title: 'Mine' })),
  )

  expect(post.owner).toBe(await api.db.findUser('writer'))
  expect((await clientOf(address, 'writer').get(`/api/v1/posts/${post.id}`)).body).toEqual(post)
  expect(
    (
      await call(
        'other',
        reading((tx) => tx.posts.get(post.id)),
      )
    ).status,
  ).toBe(404)
})

test('a write that throws is rolled back, and a read has nothing to write with', async () => {
  const failing = writing(async (tx) => {
    await tx.posts.create({ title: 'Never' })
    throw new Error('No.')
  })
  const methods = reading(async (tx) => [await tx.posts.count(), ...Object.keys(tx.posts)])

  expect((await call('hasty', failing)).status).toBe(500)
  expect((await call('hasty', methods)).body).toEqual([
    0,
    'get',
    'list',
    'count',
    'aggregate',
    'stream',
  ])
})

test('a visitor gets in only where a read is open, and sees only what is', async () => {
  await api.db.write(service, async (tx) => {
    await tx.goods.create({ sku: 'planned' })
    await tx.goods.launch(await tx.goods.create({ sku: 'listed' }))
  })
  const skus = async (tx) => (await tx.goods.list()).items.map(({ sku }) => sku).sort()
  const visit = await call(undefined, reading(open, skus))

  expect(visit.body).toEqual(['listed'])
  expect(visit.headers.get('vary')).toBe('Authorization, Cookie, Team')
  expect((await call('keeper', reading(open, skus))).body).toEqual(['listed', 'planned'])
  expect((await call(undefined, reading(skus))).status).toBe(401)
  expect((await call(undefined, writing(open, skus))).status).toBe(401)
  expect((await call('forged', reading(open, skus))).status).toBe(401)
})

test('a team counts only where the route asks for one, and only for its members', async () => {
  const { id: team } = await api.db.teams(await api.db.ensureUser('member')).create({ name: 'T' })
  const owner = async (tx) => (
    await tx.posts.count(),
    [(await tx.claims.create({ purpose: 'x' })).owner]
  )
  const nothing = async () => []

  expect((await call('member', writing({ team: true }, owner), { team })).body).toEqual([team])
  expect((await call('member', writing({ team }, owner))).body).toEqual([team])
  expect((await call('member', writing(owner), { team })).status).toBe(400)
  expect((await call('member', reading({ team: true }, nothing))).status).toBe(400)
  expect((await call('stranger', reading({ team }, nothing))).status).toBe(404)
})

test.each([
  ['guest', 'wishes:create', writing((tx) => tx.wishes.create({}))],
  ['guest', 'posts:read', reading((tx) => tx.posts.list())],
  ['guest', 'posts:read', reading((tx) => tx.posts.stream().next())],
  ['guest', 'goods:read', reading((tx) => tx.wishes.list({ include: { goodId: true } }))],
  ['guest', 'goods:read', reading((tx) => tx.wishes.stream({ include: { goodId: true } }).next())],
  [
    'adder',
    'posts:publish',
    writing(async (tx) => tx.posts.publish(await tx.posts.create({ title: 'x' }))),
  ],
  ['adder', 'posts:update', writing((tx) => tx.posts.upsert({ title: 'x' }, { on: 'title' }))],
])('scopes bind: %s lacks %s', async (name, scope, handle) => {
  expect(await call(name, handle)).toMatchObject({
    status: 403,
    body: { message: `This needs a token with the scope ${scope}.` },
  })
})

test('authenticate is asked once a request, and a user who is disabled meanwhile is refused', async () => {
  authenticate.mockClear()
  const { status } = await call('leaver', async (request) => {
    const user = await api.read(request, async (tx) => tx.userId)
    await api.write(request, (tx) => tx.posts.create({ title: 'First' }))
    await api.db.disableUser(user)
    return api.write(request, (tx) => tx.posts.create({ title: 'Second' }))
  })

  expect(status).toBe(401)
  expect(authenticate).toHaveBeenCalledOnce()
  expect(
    await database.sql(`select title from records.posts where title in ('First', 'Second')`),
  ).toEqual([{ title: 'First' }])
})

test('one transaction inside another is refused, where it could wait for ever', async () => {
  const nested = (request) => api.write(request, () => api.read(request, async () => []))

  expect((await call('writer', nested)).body.message).toMatch('Cannot open a transaction inside')
})

test('a read-only plugin reads, and refuses a write that got past the compiler', async () => {
  const replica = records({ ...options, readOnly: true })
  await using other = Fastify()
  await other.register(replica)
  other.get('/', async (request) => [await replica.read(request, (tx) => tx.wishes.count())])
  other.post('/', (request) => replica.write(request, async () => []))
  const client = clientOf(await other.listen({ host: '127.0.0.1', port: 0 }), 'writer')

  expect((await client.get('/')).body).toEqual([0])
  expect((await client.post('/')).status).toBe(405)
})

test('without generated routes, the app serves only its own', async () => {
  const quiet = records({ ...options, generatedRoutes: false })
  expect(() => quiet.db).toThrow('First `await app.register(api)`')
  await using other = Fastify()
  await other.register(quiet)
  other.get('/', async (request) => [await quiet.read(request, (tx) => tx.wishes.count())])
  await other.ready()

  expect(quiet.url).toBe(database.url)
  expect(other.printRoutes().trim()).toBe('└── / (GET, HEAD)')
})

test('an open event stream does not keep the app from closing', async () => {
  // The test would time out long before this.
  const other = Fastify({ keepAliveTimeout: 3_600_000 })
  await other.register(records(options))
  const at = await other.listen({ host: '127.0.0.1', port: 0 })
  const socket = connect(Number(new URL(at).port), '127.0.0.1').setEncoding('utf8')
  socket.write(
    'GET /v1/events HTTP/1.1\r\nhost: x\r\nauthorization: Bearer writer\r\naccept: text/event-stream\r\n\r\n',
  )
  const [head] = await once(socket, 'data')
  expect(head).toMatch('text/event-stream')

  await Promise.all([other.close(), once(socket, 'close')])
})
