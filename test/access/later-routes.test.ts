import { describe, expect, test } from 'vitest'
import { Type, defineResource, defineRoute } from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { expectInvalid, expectProblem } from '../support/http.ts'
import { startService } from '../support/service.ts'
import { resources } from '../support/sharing.ts'

const migrations = migrationsOf(resources)

describe('the routes of teams and users', () => {
  test('do not exist until a resource is shared', async () => {
    await using plain = await startService()
    expectProblem(await plain.admin.get('/v1/teams'), 404, 'not_found')
    const token = { name: 'a', scopes: [], team: 'service' }
    expectInvalid(await plain.admin.post('/v1/tokens', token), '/team')
  })

  test("give way to a definition's own routes and names", async () => {
    const team = defineResource({ name: 'team', singular: 'Team', ownedBy: 'team', fields: {} })
    const route = defineRoute({
      method: 'GET',
      path: '/v1/teams',
      operationId: 'updateUser',
      summary: 'Ours',
      needs: [],
      response: Type.String(),
      handle: async () => 'ours',
    })
    await using own = await startService({ resources: [team], routes: [route] })
    const { paths, components } = (await own.anonymous.get('/openapi.json')).body

    expect((await own.admin.get('/v1/teams')).body).toBe('ours')
    expect((await own.admin.create('teams', { name: 'a' })).roles).toEqual(['admin'])
    expect(paths['/v1/team'].post.operationId).toBe('createTeam')
    expect(paths['/v1/teams'].post.operationId).toBe('_createTeam')
    expect(components.schemas._Team.required).toEqual(['id', 'name', 'roles'])
  })

  test("spell a path as the definition's own route does, since OpenAPI allows one spelling", async () => {
    const profile = defineRoute({
      method: 'GET',
      path: '/v1/users/{userId}',
      operationId: 'getProfile',
      summary: 'Ours',
      params: { userId: Type.String() },
      needs: [],
      response: Type.String(),
      handle: async () => 'ours',
    })
    await using own = await startService({ resources, migrations, routes: [profile] })
    const { paths } = (await own.anonymous.get('/openapi.json')).body
    const { id } = await own.user()

    expect(Object.keys(paths).filter((path) => path.startsWith('/v1/users/'))).toEqual([
      profile.path,
    ])
    expect(paths[profile.path].patch.parameters[0]).toMatchObject({ in: 'path', name: 'userId' })
    expect((await own.admin.patch(`/v1/users/${id}`, { disabled: true })).body.id).toBe(id)
    expectInvalid(await own.admin.delete('/v1/users/nobody'), '/userId')
  })
})

describe('a route with parameters keeps the URLs that later routes would have', () => {
  const route = (method, path) =>
    defineRoute({
      method,
      path,
      operationId: `our${method}`,
      summary: 'Ours',
      params: Object.fromEntries(path.match(/(?<=\{)\w+/g).map((name) => [name, Type.String()])),
      needs: [],
      response: Type.String(),
      handle: async (_tx, { params }) => Object.values(params).join(),
    })

  test('when it has all of them, and the later ones stay that take another method', async () => {
    const routes = [route('GET', '/v1/{a}/{b}'), route('DELETE', '/v1/{a}/{b}')]
    await using own = await startService({ resources, migrations, routes })
    const { id } = await own.user()

    expect((await own.admin.get('/v1/users/x')).body).toBe('users,x')
    expect((await own.admin.delete(`/v1/users/${id}`)).body).toBe(`users,${id}`)
    expect((await own.admin.patch(`/v1/users/${id}`, { disabled: true })).body.id).toBe(id)
    expectProblem(await own.admin.put('/v1/users/x', {}), 405, 'method_not_allowed')
    // That URL was never the route's, but `/v1/posts/{id}`'s.
    expect((await own.admin.get('/v1/posts/aggregate')).status).toBe(200)
  })

  test('when it has only some', async () => {
    const routes = [route('GET', '/v1/{kind}/mine')]
    await using own = await startService({ resources, migrations, routes })

    expect((await own.admin.get('/v1/users/mine')).body).toBe('users')
  })
})
