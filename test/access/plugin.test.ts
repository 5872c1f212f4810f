import { randomUUID } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import Fastify from 'fastify'
import { describe, expect, inject, test } from 'vitest'
import { TRUSTED_FOR_MS } from '../../db/accounts/recent.ts'
import { records } from '../../fastify.ts'
import { Type, defineResource, service } from '../../index.ts'
import { patiently } from '../support/cluster.ts'
import { createDatabase, migrationsOf, query } from '../support/database.ts'
import { api, expectProblem, tally, times } from '../support/http.ts'
import { kept } from '../support/service.ts'
import { resources } from '../support/sharing.ts'
import { openStream } from '../support/stream.ts'

const database = kept(await createDatabase())
const migrations = migrationsOf(resources)

/** Its sessions are a header that holds the identity itself. */
async function startApp(options = {}, prepare = (_app) => {}) {
  const log: string[] = []
  const app = Fastify({ logger: { level: 'warn', stream: { write: (line) => log.push(line) } } })
  const authenticate = ({ headers }) => {
    if (headers.session === 'expired') throw Object.assign(new Error('No.'), { statusCode: 401 })
    return headers.session && JSON.parse(headers.session)
  }
  await app.register(
    records({ url: database.url, resources, migrations, authenticate, ...options }),
  )
  prepare(app)
  const address = await app.listen({ host: '127.0.0.1', port: 0 })
  const as = (user: string, roles?: unknown) => {
    const headers = { session: JSON.stringify({ user, roles }) }
    const caller = api(address, undefined, headers)
    const id = async () => (await caller.get('/v1/me')).body.id
    return { ...caller, id, stream: () => openStream(address, {}, headers) }
  }
  return { as, log, visitor: api(address), [Symbol.asyncDispose]: () => app.close() }
}

const app = kept(await startApp())
const boss = app.as('boss', ['admin'])

describe('the roles that the app vouches for', () => {
  test("count in the service's team, and in no other", async () => {
    const staff = app.as('staff', ['staff', 'admin'])
    const team = await boss.create('teams', { name: 'a' })

    expect((await staff.create('goods', { sku: 'a' })).owner).toBe(service.id)
    expectProblem(await app.as('staff').post('/v1/goods', { sku: 'b' }), 403, 'forbidden')
    expectProblem(await staff.delete(`/v1/teams/${team.id}`), 404, 'not_found')
    expect(await staff.all('/v1/teams')).toEqual([
      { id: service.id, name: 'service', roles: ['admin', 'staff'] },
    ])
  })

  test('let an admin give roles, and take even the only stored admin role back', async () => {
    const deputy = app.as('deputy')
    const path = `/v1/teams/service/members/${await deputy.id()}`
    await boss.put(path, { roles: ['admin'] })

    expect(await deputy.all('/v1/teams/service/members')).toMatchObject([{ name: 'deputy' }])
    expectProblem(await deputy.delete(path), 409, 'refused')
    expect((await boss.delete(path)).status).toBe(204)
  })

  test('are not given by the name admin', async () => {
    expectProblem(await app.as('admin').get('/v1/teams/service/members'), 403, 'forbidden')
    expectProblem(await app.as('admin').delete(`/v1/users/${await boss.id()}`), 403, 'forbidden')
  })

  test('count for nothing unless they are defined, and must be a list', async () => {
    const buyer = app.as('buyer', ['staff'])
    const good = await buyer.create('goods', { sku: 'c' })
    await buyer.create('purchases', { goodId: good.id })
    const other = app.as('other', ['stuff', await buyer.id()])

    expect(await other.all('/v1/purchases')).toEqual([])
    expect(await other.all('/v1/teams')).toEqual([])
    expect(app.log.filter((line) => line.includes('stuff'))).toHaveLength(1)
    expect((await app.as('other', 'staff').get('/v1/goods')).status).toBe(500)
  })
})

describe('a visitor', () => {
  test('is whoever claims to be nobody, where something is open', async () => {
    expect(await app.visitor.all('/v1/goods')).toEqual([])
    expectProblem(await app.visitor.get('/v1/tips'), 401, 'unauthenticated')
    for (const headers of [{ session: 'expired' }, { authorization: 'Bearer unknown' }])
      expectProblem(await app.visitor.get('/v1/goods', headers), 401, 'unauthenticated')
  })

  test('is rate-limited, as a user is not', async () => {
    await using limited = await startApp({ visitorRateLimit: 1 })

    expect(tally(await times(10, () => limited.visitor.get('/v1/goods')))).toHaveProperty('429')
    expect(tally(await times(10, () => limited.as('a').get('/v1/goods')))).toEqual({ 200: 10 })
  })
})

describe("one of the app's users", () => {
  test('can be disabled on every instance, streams included', async () => {
    await using second = await startApp()
    const name = randomUUID()
    const path = `/v1/users/${await app.as(name).id()}`
    const streams = [await app.as(name).stream(), await second.as(name).stream()]
    await boss.patch(path, { disabled: true })

    expectProblem(await app.as(name).get('/v1/goods'), 401, 'unauthenticated')
    await Promise.all(streams.map(({ ended }) => ended))
    await expect.poll(async () => (await second.as(name).get('/v1/me')).status, patiently).toBe(401)
    await boss.patch(path, { disabled: false })
    expect((await app.as(name).get('/v1/me')).status).toBe(200)
  })

  test('is a new user after an erasure, and the same one to an instance that only reads', async () => {
    await using reading = await startApp({ readOnly: true })
    const user = app.as('erased')
    const { owner } = await user.create('posts', { title: 'a' })
    await using second = await startApp() // It learns of the erasure only once that is over.
    const { ended } = await second.as('erased').stream()
    await boss.delete(`/v1/users/${owner}`)
    await ended

    expect(await boss.all('/v1/users?name=erased')).toEqual([])
    const foreseen = await reading.as('erased').id()
    expect(foreseen).not.toBe(owner)
    expect(await user.id()).toBe(foreseen)
    expect(await user.all('/v1/posts')).toEqual([])
  })
})

test('where nothing is shared, roles and the routes for users are left to the app unless it asks', async () => {
  const notes = [
    defineResource({ name: 'notes', singular: 'Note', fields: { text: Type.String() } }),
  ]
  await using own = await createDatabase()
  const options = { url: own.url, resources: notes, migrations: migrationsOf(notes) }
  await using plain = await startApp(options, (host) =>
    host.delete('/v1/users/:id', () => 'theirs'),
  )
  await using asking = await startApp({ ...options, userRoutes: true })
  const path = `/v1/users/${await plain.as('a', { any: 'thing' }).id()}`

  expect((await plain.as('b', ['admin']).delete(path)).text).toBe('theirs')
  expectProblem(await plain.as('b', ['admin']).get('/v1/users'), 403, 'forbidden')
  expect((await asking.as('b', ['admin']).delete(path)).status).toBe(204)
})

test('an app that has routes for teams of its own can do without ours', async () => {
  await using own = await startApp({ teamRoutes: false }, (app) =>
    app.get('/v1/teams', () => 'ours'),
  )

  expect((await own.as('boss').get('/v1/teams')).body).toBe('ours')
  expect((await own.as('boss').post('/v1/teams', { name: 'a' })).status).toBe(404)
})

test('while the primary is away, only an app that manages no users here still knows its callers', async () => {
  await using away = await createDatabase()
  const own = [defineResource({ name: 'notes', singular: 'Note', fields: {} })]
  const options = { url: away.url, resources: own, migrations: migrationsOf(own) }
  await using plain = await startApp(options)
  await using managing = await startApp({ ...options, userRoutes: true })
  const id = await plain.as('reader').id()
  expect(await managing.as('reader').id()).toBe(id)

  await query(inject('serverUrl'), `alter database ${away.name} connection limit 0`)
  await away.disconnectAll()
  await setTimeout(TRUSTED_FOR_MS)
  expect(await plain.as('reader').id()).toBe(id)
  expectProblem(await plain.as('newcomer').get('/v1/me'), 503, 'unavailable')
  expectProblem(await managing.as('reader').get('/v1/me'), 503, 'unavailable')
})
