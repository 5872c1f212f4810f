import { join } from 'node:path'
import Fastify from 'fastify'
import pg from 'pg'
import { expect, test, vi } from 'vitest'
import { records } from '../../fastify.ts'
import { resources, routes } from '../../resources/index.ts'
import { createDatabase } from '../support/database.ts'
import { api, expectInvalid, expectProblem } from '../support/http.ts'
import { ROOT } from '../support/process.ts'
import { kept } from '../support/service.ts'

const database = kept(await createDatabase())
const app = kept(Fastify())
const refusal = (statusCode: number) => Object.assign(new Error('No.'), { statusCode })

app.setErrorHandler((error, _request, reply) =>
  reply.code(error.statusCode ?? 500).send({ theirs: error.message }),
)
app.addHook('preHandler', async (request) => {
  if (request.headers['x-banned']) throw refusal(451)
  request.session = request.headers.authorization?.replace('Bearer ', '')
})
app.post(
  '/echo',
  { schema: { body: { type: 'object', properties: { n: { type: 'integer' } } } } },
  (request) => request.body,
)
await app.register(
  records({
    url: database.url,
    migrations: join(ROOT, 'migrations'),
    resources,
    routes,
    authenticate: ({ session }) => {
      if (session === 'expired') throw refusal(401)
      return session && { user: session, ...(session === 'guest' && { scopes: ['*:read'] }) }
    },
  }),
  { prefix: '/api' },
)
const address = await app.listen({ host: '127.0.0.1', port: 0 })
const as = (name?: string) => api(`${address}/api`, name)

test("serves under the prefix, to the app's own users", async () => {
  const created = await as('ada').post('/v1/tasks', { name: 'a' })

  expect((await api(address, 'ada').get(created.headers.get('location'))).body).toEqual(
    created.body,
  )
  expect((await as('ada').get('/v1/dashboard')).body.tasks.total).toBe(1)
  expect(await as('eve').all('/v1/tasks')).toEqual([])
  expect(await as('eve').all('/v1/users?name=ada')).toEqual([
    { id: created.body.owner, name: 'ada' },
  ])
  expect((await as().get('/openapi.json')).body.servers).toEqual([{ url: '/api' }])
})

test('takes refusals and scopes from the app, and has no admin or tokens', async () => {
  for (const name of [undefined, 'expired'])
    expectProblem(await as(name).get('/v1/tasks'), 401, 'unauthenticated')
  expectProblem(await as('guest').post('/v1/tasks', { name: 'a' }), 403, 'forbidden')
  expectProblem(await as('admin').get('/v1/users'), 403, 'forbidden')
  expect((await as('ada').get('/v1/tokens')).status).toBe(404)
})

test("leaves the app's parsing, validation and errors alone", async () => {
  const host = api(address)

  expect((await host.post('/echo', { n: '5' })).body).toEqual({ n: 5 })
  expect((await host.post('/echo', { n: 'five' })).body).toEqual({
    theirs: 'body/n must be integer',
  })
  expect(await as('ada').get('/v1/tasks', { 'x-banned': 'yes' })).toMatchObject({
    status: 451,
    body: { theirs: 'No.' },
  })
  expectInvalid(await as('ada').post('/v1/tasks', { name: 'a', priority: '5' }), '/priority')
})

const options = {
  url: database.url,
  migrations: join(ROOT, 'migrations'),
  resources,
  authenticate: () => ({ user: 'ada' }),
}

test('can be registered as other plugins are, with its options beside it', async () => {
  await using other = Fastify()
  await other.register(records, { ...options, prefix: '/api' })

  const host = api(await other.listen({ host: '127.0.0.1', port: 0 }))
  expect((await host.get('/api/v1/me')).body.name).toBe('ada')
})

test.each([
  ['no options', records],
  ['no `authenticate`', records({ ...options, authenticate: undefined })],
])('with %s, it stops the start and shows the call', async (_lack, plugin) => {
  await expect(Fastify().register(plugin).ready()).rejects.toThrow('app.register(records({ url')
})

test('a migration that outlasts pluginTimeout gives the remedy, which works', async () => {
  await using fresh = await createDatabase()
  // Holds the migration at its first change.
  const gate = new pg.Client(fresh.superuserUrl)
  await gate.connect()
  await gate.query('begin; create schema typestate')
  const plugin = records({ ...options, url: fresh.url })
  await using patient = Fastify({ pluginTimeout: 0 })
  const waiting = patient.register(plugin).listen({ host: '127.0.0.1', port: 0 })

  const hasty = Fastify({ pluginTimeout: 1000 }).register(plugin).ready()
  await expect(hasty.finally(() => gate.end())).rejects.toThrow(
    /pluginTimeout of 1000 ms.*typestate-records migrate.*pluginTimeout: 0/,
  )
  expect(await api(await waiting).all('/v1/tasks')).toEqual([])
})

test('`stillValid` ends an event stream at a sign-out, and `authenticate` is asked only once', async () => {
  const stillValid = vi.fn().mockResolvedValueOnce(true).mockResolvedValue(false)
  const authenticate = vi.fn(() => ({ user: 'grace', stillValid }))
  await using other = Fastify()
  await other.register(records({ ...options, authenticate }))
  const address = await other.listen({ host: '127.0.0.1', port: 0 })

  const stream = await api(address).get('/v1/events', { accept: 'text/event-stream' })
  expect(stream.headers.get('content-type')).toContain('text/event-stream')
  expect(stillValid).toHaveBeenCalledTimes(2)
  expect(authenticate).toHaveBeenCalledTimes(1)
})
