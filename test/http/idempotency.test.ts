import { hash, randomUUID } from 'node:crypto'
import { expect, test } from 'vitest'
import { createClient } from '../../client/index.ts'
import { sweep } from '../../db/retention.ts'
import { expectInvalid, expectProblem, times } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'

const service = kept(await startService())
const newKey = () => ({ 'idempotency-key': randomUUID() })

test('a repeat gets the first answer, even after the record has changed', async () => {
  const [user, key] = [await service.user(), newKey()]
  const first = await user.post('/v1/tasks', { name: 'a', priority: 1 }, key)
  await user.patch(`/v1/tasks/${first.body.id}`, { name: 'b' })
  const repeat = await user.post('/v1/tasks', '{ "priority": 1, "name": "a" }', key)

  expect(repeat).toMatchObject({ status: 201, text: first.text })
  for (const name of ['etag', 'location'])
    expect(repeat.headers.get(name)).toBe(first.headers.get(name))
  expect([first, repeat].map(({ headers }) => headers.get('idempotent-replayed'))).toEqual([
    null,
    'true',
  ])
  expect(await user.all('/v1/tasks')).toHaveLength(1)
})

test('concurrent repeats across two instances take effect once', async () => {
  await using other = await startInstance(service.database.url)
  const [user, key] = [await service.user(), newKey()]
  const { id: threadId } = await user.create('threads', { title: 'a' })
  const answers = await times(30, (n) =>
    (n % 2 ? user : other.as(user)).post('/v1/comments', { threadId, body: 'a' }, key),
  )

  expect(new Set(answers.map(({ status, text }) => status + text))).toEqual(
    new Set([`201${answers[0].text}`]),
  )
  expect((await user.get(`/v1/threads/${threadId}`)).body.commentCount).toBe(1)
})

test('actions and batches honour it, as does the client', async () => {
  const user = await service.user()
  const client = createClient({ baseUrl: service.address, token: user.token })
  const [task, same] = await times(2, () =>
    client.tasks.create({ name: 'a' }, { idempotencyKey: 'create' }),
  )
  const [started, again] = await times(2, () =>
    client.tasks.start(task, {}, { idempotencyKey: 'start' }),
  )
  const operations = [{ op: 'create', resource: 'tasks', body: { name: 'b' } }]
  const batches = await times(2, () =>
    user.post('/v1/batch', { operations }, { 'idempotency-key': 'batch' }),
  )

  expect([same, again, batches[1].body]).toEqual([task, started, batches[0].body])
  expect(await user.all('/v1/tasks')).toHaveLength(2)
})

test.each(['patch', 'put'])('a repeated %s does not overwrite a newer value', async (method) => {
  const [user, key] = [await service.user(), newKey()]
  const path = `/v1/tasks/${(await user.create('tasks', { name: 'a' })).id}`
  const first = await user[method](path, { name: 'b' }, key)
  await user.patch(path, { name: 'newer' })
  const repeat = await user[method](path, { name: 'b' }, key)

  expect(repeat).toMatchObject({ status: 200, text: first.text })
  expect(Object.fromEntries(repeat.headers)).toMatchObject({
    etag: '"2"',
    'idempotent-replayed': 'true',
  })
  expect((await user.get(path)).body).toMatchObject({ name: 'newer', version: 3 })
  const other = method === 'put' ? 'patch' : 'put'
  expectProblem(await user[other](path, { name: 'b' }, key), 422, 'idempotency_key_reused')
})

test.each([
  ['tasks', { name: 'a' }],
  ['tokens', { name: 'a', scopes: [] }],
])('a repeated delete of one of %s is a 204 again', async (resource, body) => {
  const [user, key] = [await service.user(), newKey()]
  const path = `/v1/${resource}/${(await user.create(resource, body)).id}`

  expect((await user.delete(path, key)).status).toBe(204)
  expect((await user.delete(path, key)).status).toBe(204)
  expectProblem(await user.delete(path, newKey()), 404, 'not_found')
})

test.each(['PATCH', 'PUT', 'DELETE'])(
  'a %s with another If-None-Match is another request',
  async (method) => {
    const [user, key] = [await service.user(), newKey()]
    const { id } = await user.create('tasks', { name: 'a' })
    const body = method === 'DELETE' ? undefined : { name: 'b' }
    const unless = (etag) =>
      user.send(method, `/v1/tasks/${id}`, body, { ...key, 'if-none-match': etag })

    await unless('"7"')
    expect((await unless('"7"')).headers.get('idempotent-replayed')).toBe('true')
    expectProblem(await unless('*'), 422, 'idempotency_key_reused')
  },
)

test('a POST with If-None-Match has the fingerprint that 0.1.0 stored for it', async () => {
  const user = await service.user()
  const path = `/v1/tasks/${(await user.create('tasks', { name: 'a' })).id}/start`
  await user.post(path, {}, { ...newKey(), 'if-match': '"1"', 'if-none-match': '"7"' })

  expect(
    await service.database.sql(
      'select fingerprint from typestate.idempotency_keys where owner = $1',
      [user.id],
    ),
  ).toEqual([{ fingerprint: hash('sha256', `${path}\n"1"\n{}`) }])
})

test('a key is the same with and without quotes', async () => {
  const user = await service.user()
  for (const key of ['"k"', 'k'])
    await user.post('/v1/tasks', { name: 'a' }, { 'idempotency-key': key })

  expect(await user.all('/v1/tasks')).toHaveLength(1)
})

test('a key belongs to one user and one request, and a failure does not use it up', async () => {
  const [user, other, key] = [await service.user(), await service.user(), newKey()]

  expectProblem(
    await user.post('/v1/comments', { threadId: randomUUID(), body: 'a' }, key),
    422,
    'unknown_reference',
  )
  expect((await user.post('/v1/threads', { title: 'a' }, key)).status).toBe(201)
  expectProblem(await user.post('/v1/threads', { title: 'b' }, key), 422, 'idempotency_key_reused')
  expectProblem(
    await user.post('/v1/documents', { title: 'a' }, key),
    422,
    'idempotency_key_reused',
  )
  expectProblem(
    await user.post('/v1/threads', { title: 'a' }, { ...key, 'if-match': '"1"' }),
    422,
    'idempotency_key_reused',
  )
  expect((await other.post('/v1/threads', { title: 'a' }, key)).body.owner).toBe(other.id)
  expectInvalid(
    await user.post('/v1/threads', { title: 'a' }, { 'idempotency-key': 'k'.repeat(256) }),
    '/Idempotency-Key',
  )
})

test('a replay shows a write-only token only the envelope', async () => {
  const [user, key] = [await service.user(), newKey()]
  await user.post('/v1/tasks', { name: 'a' }, key)
  const { body } = await (await user.scoped('tasks:create')).post('/v1/tasks', { name: 'a' }, key)

  expect(Object.keys(body)).toEqual(['id', 'owner', 'created', 'modified', 'version', 'state'])
})

test('a batch is replayed only to a token that could have run it', async () => {
  const [user, key] = [await service.user(), newKey()]
  const batch = { operations: [{ op: 'create', resource: 'tasks', body: { name: 'a' } }] }
  await user.post('/v1/batch', batch, key)
  const repeatAs = async (scope: string) => (await user.scoped(scope)).post('/v1/batch', batch, key)

  expectProblem(await repeatAs('tasks:read'), 403, 'forbidden')
  expect(Object.keys((await repeatAs('tasks:create')).body.results[0])).toHaveLength(6)
})

test.each([
  ['users', { name: 'once' }],
  ['tokens', { name: 'once', scopes: [] }],
])('the secret of one of %s is neither stored nor replayed', async (resource, body) => {
  const key = newKey()
  const { token, ...rest } = (await service.admin.post(`/v1/${resource}`, body, key)).body

  expect(token).toMatch(/^tsr_/)
  expect((await service.admin.post(`/v1/${resource}`, body, key)).body).toEqual(rest)
  expect(
    JSON.stringify(await service.database.sql('table typestate.idempotency_keys')),
  ).not.toContain(token)
})

test('a key lasts 24 hours, and is then swept away', async () => {
  const user = await service.user()
  const post = (key: string) => user.post('/v1/tasks', { name: 'a' }, { 'idempotency-key': key })
  for (const [key, hours] of Object.entries({ young: 23, reused: 25, old: 25 })) {
    await post(key)
    await service.database.sql(
      `update typestate.idempotency_keys set created = now() - interval '${hours} hours' where key = $1`,
      [key],
    )
  }
  await post('young')
  await post('reused')
  await sweep(service.database.url)

  expect(await user.all('/v1/tasks')).toHaveLength(4)
  const kept = await service.database.sql(
    'select key from typestate.idempotency_keys where owner = $1 order by 1',
    [user.id],
  )
  expect(kept).toEqual([{ key: 'reused' }, { key: 'young' }])
})
