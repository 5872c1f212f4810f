import { setTimeout } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { expectInvalid, expectProblem } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'
import { slowRequest } from '../support/socket.ts'

const service = kept(await startService())
const { admin } = service

const inSeconds = (seconds: number) => new Date(Date.now() + seconds * 1000).toISOString()

test.each([undefined, 'Bearer', 'Bearer wrong', 'Basic YTpi'])(
  'Authorization: %s is a 401',
  async (authorization) => {
    const answer = await service.anonymous.post(
      '/v1/tasks',
      '{broken',
      authorization ? { authorization } : {},
    )

    expectProblem(answer, 401, 'unauthenticated')
    expect(answer.headers.get('www-authenticate')).toBe('Bearer')
  },
)

describe('users', () => {
  test('the admin creates one, whose token is shown once and stored only as a hash', async () => {
    const { id, token } = await admin.create('users', { name: 'ada' })

    expect((await service.as({ token }).get('/v1/me')).body).toEqual({
      id,
      name: 'ada',
      scopes: ['*:*'],
    })
    expect((await service.as({ token }).get('/v1/tokens')).text).not.toContain(token)
    const stored = await service.database.sql(
      `select hash = sha256($2::text::bytea) as hashed, strpos(tokens::text, $2) as found
        from typestate.tokens where owner = $1`,
      [id, token],
    )
    expect(stored).toEqual([{ hashed: true, found: 0 }])
    expectProblem(await admin.post('/v1/users', { name: 'ada' }), 409, 'already_exists')
  })

  test.each(['', ' ada', 'https://issuer.example.org#1', 'a\0'])(
    'the name %j is refused',
    async (name) => {
      expectInvalid(await admin.post('/v1/users', { name }), '/name')
    },
  )

  test('anyone can look a name up, but only the admin can list or create', async () => {
    const [user, other] = [await service.user(), await service.user()]

    expect(await user.all(`/v1/users?name=${other.name}`)).toEqual([
      { id: other.id, name: other.name },
    ])
    expect(await user.all('/v1/users?name=nobody')).toEqual([])
    expectProblem(await user.get('/v1/users'), 403, 'forbidden')
    expectProblem(await user.post('/v1/users', { name: 'eve' }), 403, 'forbidden')
    expect((await admin.all('/v1/users?limit=1')).map(({ name }) => name)).toEqual(
      expect.arrayContaining(['admin', user.name]),
    )
  })

  test("the admin's narrow token is narrow too", async () => {
    const narrow = await admin.scoped('bookmarks:*')

    expectProblem(await narrow.post('/v1/users', { name: 'eve' }), 403, 'forbidden')
    expectProblem(await narrow.get('/v1/users'), 403, 'forbidden')
    expectProblem(await narrow.get('/v1/tokens'), 403, 'forbidden')
  })
})

describe('scopes', async () => {
  const user = await service.user()

  test('bind each operation, with * on either side', async () => {
    const { id } = await user.create('tasks', { name: 'a' })
    const [reader, starter] = [
      await user.scoped('*:read'),
      await user.scoped('tasks:start', 'bookmarks:*'),
    ]

    expect((await reader.get(`/v1/tasks/${id}`)).status).toBe(200)
    expectProblem(await reader.delete(`/v1/tasks/${id}`), 403, 'forbidden', {
      detail: expect.stringContaining('tasks:delete'),
    })
    expectProblem(await starter.get('/v1/tasks'), 403, 'forbidden')
    expect((await starter.post(`/v1/tasks/${id}/start`)).status).toBe(200)
    expectProblem(await starter.post(`/v1/tasks/${id}/complete`), 403, 'forbidden')
  })

  test('a token that may write but not read gets only the envelope', async () => {
    const writer = await user.scoped('tasks:create', 'tasks:update', 'tasks:start')
    const created = await writer.create('tasks', { name: 'a' })
    const path = `/v1/tasks/${created.id}`

    for (const body of [
      created,
      (await writer.patch(path, {})).body,
      (await writer.post(`${path}/start`)).body,
    ]) {
      expect(Object.keys(body)).toEqual(['id', 'owner', 'created', 'modified', 'version', 'state'])
    }
  })

  test.each(['task:read', 'tasks:fly', 'tasks', '*', 'tasks:read:all'])(
    '%s is not a scope',
    async (scope) => {
      expectInvalid(await user.post('/v1/tokens', { name: 'a', scopes: [scope] }), '/scopes/0')
    },
  )

  test.each(['tasks:*', '*:read', 'bookmarks:read'])(
    'a token for tasks:read cannot make one for %s',
    async (scope) => {
      const narrow = await user.scoped('tasks:read', 'tokens:create')
      expectProblem(
        await narrow.post('/v1/tokens', { name: 'a', scopes: [scope] }),
        403,
        'forbidden',
      )
    },
  )
})

describe('a token', async () => {
  const user = await service.user()
  const all = { name: 'all', scopes: ['*:*'] }

  test('never outlives the one that made it, and stops on time', async () => {
    const expires = inSeconds(2)
    const parent = service.as(await user.create('tokens', { ...all, expires }))

    expect((await parent.create('tokens', all)).expires).toBe(expires)
    expectProblem(
      await parent.post('/v1/tokens', { ...all, expires: inSeconds(60) }),
      403,
      'forbidden',
    )
    expectInvalid(await user.post('/v1/tokens', { ...all, expires: inSeconds(-1) }), '/expires')
    await setTimeout(Date.parse(expires) - Date.now() + 20)
    expectProblem(await parent.get('/v1/me'), 401, 'unauthenticated')
  })

  test.each([
    ['/v1/tasks', '{"name":', '"late"}'],
    ['/v1/tasks/import', '[{"name":"early"},', '{"name":"late"}]'],
  ])(
    'that is revoked while its body is on the way to %s stores nothing',
    async (path, start, rest) => {
      const owner = await service.user()
      const token = await owner.create('tokens', all)
      using request = slowRequest(service.address, token, 'POST', path)
      await request.write(start)
      await service.as(token).get('/v1/me') // The request before it has been let in by now.
      await owner.delete(`/v1/tokens/${token.id}`)

      expect(await request.end(rest).body()).toMatchObject({ status: 401 })
      expect(await owner.all('/v1/tasks')).toEqual([])
    },
  )

  test('is revoked at once with its descendants, and soon on other instances', async () => {
    await using other = await startInstance(service.database.url)
    const parent = await user.create('tokens', all)
    const child = await service.as(parent).create('tokens', all)
    for (const instance of [service, other])
      expect((await instance.as(child).get('/v1/me')).status).toBe(200)

    expectProblem(await admin.delete(`/v1/tokens/${parent.id}`), 404, 'not_found')
    expect((await user.delete(`/v1/tokens/${parent.id}`)).status).toBe(204)

    for (const token of [parent, child])
      expect((await service.as(token).get('/v1/me')).status).toBe(401)
    await setTimeout(2000)
    expect((await other.as(child).get('/v1/me')).status).toBe(401)
  })
})
