import Fastify from 'fastify'
import { describe, expect, test, vi } from 'vitest'
import { records } from '../../fastify.ts'
import { Type, defineResource } from '../../index.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { api as clientOf } from '../support/http.ts'
import { kept } from '../support/service.ts'

const resources = [
  defineResource({ name: 'notes', singular: 'Note', fields: { text: Type.String() } }),
] as const
const database = kept(await createDatabase())
const userOf = ({ headers }) =>
  headers.authorization && { user: headers.authorization.replace('Bearer ', '') }
const options = {
  url: database.url,
  migrations: migrationsOf(resources),
  resources,
  authenticate: userOf,
  worker: false,
}
const listen = (app) => app.listen({ host: '127.0.0.1', port: 0 })

/** What `fastify-plugin` does to a plugin. */
const marked = (plugin, { encapsulate }) =>
  Object.assign(plugin, {
    [Symbol.for('skip-override')]: !encapsulate,
    [Symbol.for('plugin-meta')]: { name: 'marked', encapsulate },
  })

test.each([
  ['as it is', '/p', (plugin) => plugin],
  ['called by a plugin of the app', '/p', (plugin) => (scope, given) => plugin(scope, given)],
  ['given a scope by fastify-plugin', '/p', (plugin) => marked(plugin, { encapsulate: true })],
  ['denied a scope by fastify-plugin', '', (plugin) => marked(plugin, { encapsulate: false })],
])('a prefix counts as for any plugin: %s', async (_, prefix, wrap) => {
  await using app = Fastify()
  await app.register(wrap(records(options)), { prefix: '/p' })

  expect((await clientOf(await listen(app), 'a').get(`${prefix}/v1/notes`)).status).toBe(200)
})

test.each(['preHandler', 'onSend'])(
  'authenticate is asked once when a %s hook reads on a generated route',
  async (hook) => {
    const authenticate = vi.fn(userOf)
    const api = records({ ...options, authenticate })
    const counts = []
    await using app = Fastify()
    app.addHook(hook, async (request) => {
      counts.push(await api.read(request, (tx) => tx.notes.count()))
    })
    await app.register(api)

    expect((await clientOf(await listen(app), 'a').get('/v1/notes')).status).toBe(200)
    expect(counts).toEqual([0])
    expect(authenticate).toHaveBeenCalledOnce()
  },
)

test('caches are told once, however many transactions there are', async () => {
  const api = records(options)
  await using app = Fastify()
  await app.register(api)
  app.get('/', (request) => Promise.all([1, 2].map((n) => api.read(request, async () => n))))
  const { body, headers } = await clientOf(await listen(app), 'a').get('/')

  expect(body).toEqual([1, 2])
  expect(headers.get('vary')).toBe('Authorization, Cookie, Team')
})

test('a visitor whom a hook let in is still refused by a generated route', async () => {
  const api = records(options)
  await using app = Fastify()
  app.addHook('preHandler', (request) => api.read(request, { access: 'anyone' }, async () => {}))
  await app.register(api)

  expect((await clientOf(await listen(app), undefined).get('/v1/notes')).status).toBe(401)
})

test('an authenticate that reads as the caller is refused, where it would wait for itself', async () => {
  const api = records({
    ...options,
    authenticate: async (request) => {
      await api.db.findUser('a')
      return api.read(request, async () => userOf(request))
    },
  })
  await using app = Fastify()
  await app.register(api)
  app.get('/', (request) => api.read(request, async () => []))
  const client = clientOf(await listen(app), 'a')

  expect((await client.get('/')).body.message).toMatch('Use `api.db` there')
  expect((await client.get('/v1/notes')).status).toBe(500)
})

describe('with nothing shared', async () => {
  const api = records(options)
  const app = kept(Fastify())
  await app.register(api)
  app.post('/', (request) =>
    api.read(request, request.body.options, async (tx) => ({
      user: tx.userId ?? null,
      notes: await tx.notes.count(),
    })),
  )
  const address = await listen(app)
  const read = (name, given) => clientOf(address, name).post('/', { options: given })

  test('a team is still only for its members', async () => {
    const member = await api.db.ensureUser('member')
    const { id: team } = await api.db.teams(member).create({ name: 'T' })

    expect((await read('member', { team })).body).toEqual({ user: member, notes: 0 })
    expect((await read('stranger', { team })).status).toBe(404)
    expect((await read('member', { team: null })).status).toBe(400)
  })

  test('a visitor is still no user', async () => {
    const who = (request) => api.read(request, { access: 'anyone' }, async (tx) => [tx.userId])
    await using other = Fastify()
    await other.register(api)
    other.get('/', who)

    expect((await clientOf(await listen(other), undefined).get('/')).body).toEqual([null])
  })

  test('options may be undefined', async () => {
    expect((await read('member', undefined)).status).toBe(200)
  })
})
