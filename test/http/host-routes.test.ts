import Fastify from 'fastify'
import { expect, test } from 'vitest'
import { records } from '../../fastify.ts'
import { Type, defineResource } from '../../index.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { api, expectInvalid, expectProblem } from '../support/http.ts'
import { kept } from '../support/service.ts'

const resources = ['before', 'after', 'named', 'plain'].map((name) =>
  defineResource({ name, singular: `A${name}`, fields: { sku: Type.String() }, unique: ['sku'] }),
)
const { url } = kept(await createDatabase())
const app = kept(Fastify())
const theirs = async () => ({ theirs: true })
const addTheirs = (name: string) =>
  app
    .get(`/shop/:shop/v1/${name}/aggregate`, theirs)
    .get(`/shop/:shop/v1/${name}/_key`, theirs)
    .post(`/shop/:shop/v1/${name}/upsert`, theirs)

addTheirs('before')
app.post('/shop/:shop/v1/named/:command', theirs)
await app.register(
  records({
    url,
    resources,
    migrations: migrationsOf(resources),
    authenticate: () => ({ user: 'a' }),
  }),
  { prefix: '/shop/:shop' },
)
addTheirs('after')
app.post('/shop/:shop/v1/plain/aggregate', theirs)
const base = `${await app.listen({ host: '127.0.0.1', port: 0 })}/shop/1`
const user = api(base)

test.each(['before', 'after'])(
  'an app keeps the routes that it adds %s the plugin',
  async (name) => {
    expect((await user.get(`/v1/${name}/aggregate`)).body).toEqual({ theirs: true })
    expect((await user.get(`/v1/${name}/_key`)).body).toEqual({ theirs: true })
    expect((await user.post(`/v1/${name}/upsert`, {})).body).toEqual({ theirs: true })
  },
)

test('an app keeps a URL that its route has through a parameter, or with another method', async () => {
  expect((await user.post('/v1/named/upsert', {})).body).toEqual({ theirs: true })
  expect((await user.post('/v1/plain/aggregate', {})).body).toEqual({ theirs: true })
})

test('the plugin serves those that the app leaves', async () => {
  const { status, body } = await user.post('/v1/plain/upsert?on=sku', { sku: 'a' })
  expect(status).toBe(201)
  expect((await user.get('/v1/plain/_key?sku=a')).body).toEqual(body)
  expect((await user.get(`/v1/plain/${body.id}`)).body).toEqual(body)
  expect((await user.get('/v1/plain/aggregate')).body.groups).toMatchObject([{ count: 1 }])
  expect((await fetch(`${base}/v1/plain/aggregate`, { method: 'HEAD' })).status).toBe(200)
  expectProblem(await user.get('/v1/plain/upsert'), 405, 'method_not_allowed')
  expectProblem(await user.post(`/v1/plain/${body.id}`, {}), 405, 'method_not_allowed')
  expectInvalid(await user.get('/v1/plain/other'), '/id')
})
