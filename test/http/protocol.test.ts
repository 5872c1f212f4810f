import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { ADMIN_TOKEN, expectInvalid, expectProblem, tally, times } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'

const service = kept(await startService({ env: { CORS_ORIGINS: 'https://app.example.org' } }))
const user = await service.user()

test('health routes and docs need no token', async () => {
  for (const path of ['/healthz', '/readyz', '/openapi.json', '/docs']) {
    expect((await service.anonymous.get(path)).status).toBe(200)
  }
})

test('the docs page loads everything from the service itself', async () => {
  const page = await service.anonymous.get('/docs')
  const assets = Array.from(
    page.text.matchAll(/(?:src|href)="(?!data:)([^"]+)"/g),
    ([, path]) => path,
  )

  expect(assets).toHaveLength(3)
  for (const path of assets) expect((await service.anonymous.get(path)).status).toBe(200)
  expect(page.headers.get('content-security-policy')).toContain("default-src 'self'")
})

test.each(['{"name":', '[]', '"a"', 'null', '', Buffer.from('{"name":"\xe9"}', 'latin1')])(
  'the body %s is not an object in UTF-8 JSON',
  async (body) => expectInvalid(await user.post('/v1/tasks', body), ''),
)

test('a byte-order mark before the JSON is skipped', async () => {
  expect((await user.post('/v1/tasks', '\ufeff{"name":"a"}')).status).toBe(201)
})

test.each([
  { 'content-type': 'text/plain' },
  { 'content-type': 'application/x-www-form-urlencoded' },
  { 'content-type': 'application/json; charset=latin1' },
  { 'content-type': ';' },
  { 'content-encoding': 'gzip' },
])('%o is an unsupported media type', async (headers) => {
  const body = 'content-encoding' in headers ? gzipSync('{"name":"a"}') : '{"name":"a"}'
  expectProblem(await user.post('/v1/tasks', body, headers), 415, 'unsupported_media_type')
})

test('a JSON content type with no body is fine where no body is needed', async () => {
  const { id } = await user.create('tasks', { name: 'a' })

  expect((await user.send('POST', `/v1/tasks/${id}/start`, '')).status).toBe(200)
  expect((await user.send('DELETE', `/v1/tasks/${id}`, '')).status).toBe(204)
})

test('a body past 1 MiB is refused, naming the limit', async () => {
  const answer = await user.post('/v1/tasks', { name: 'x'.repeat(1024 * 1024) })
  expectProblem(answer, 413, 'too_large', { detail: expect.stringContaining('1 MiB') })
})

test('a very deep body is refused without exhausting the stack', async () => {
  const answer = await user.post(
    '/v1/tasks',
    `{"name":${'['.repeat(200_000)}${']'.repeat(200_000)}}`,
  )
  expectProblem(answer, 400, 'invalid_request', { detail: expect.stringContaining('32 levels') })
})

test('brackets inside text are no nesting', async () => {
  const name = `\\"${'[{'.repeat(100)}\\`
  expect((await user.create('tasks', { name })).name).toBe(name)
})

test('wrong paths and methods are problems too', async () => {
  expectProblem(await user.get('/v1/nothing'), 404, 'not_found')
  expectProblem(await user.post('/v1/nothing', { a: 1 }), 404, 'not_found')
  expectProblem(await user.get('/v1/tasks/%E0%A4%A'), 400, 'invalid_request')
  expectInvalid(await user.get('/v1/tasks/42'), '/id')
  expectInvalid(await user.send('DELETE', `/v1/tasks/${user.id}`, { version: 1 }), '/version')
  expect((await user.get('/v1/tasks/')).status).toBe(200)
  expectInvalid(await user.get('/v1/me?verbose=true'), '/verbose')

  const answer = await user.delete('/v1/tasks')
  expectProblem(answer, 405, 'method_not_allowed')
  expect(answer.headers.get('allow')).toBe('GET, HEAD, POST')
  const head = await user.send('HEAD', '/v1/batch')
  expect([head.status, head.headers.get('allow')]).toEqual([405, 'POST'])
})

test('a number that would lose digits is refused at its place', async () => {
  const operation =
    '{"op":"create","resource":"tasks","body":{"name":"a","priority":1.00000000000000001}}'

  expectInvalid(await user.post('/v1/tasks', '{"name":"a","priority":1e-400}'), '/priority')
  expectInvalid(
    await user.post('/v1/batch', `{"operations":[${operation}]}`),
    '/operations/0/body/priority',
  )
  expect(
    (await user.create('tasks', '{"name":"1234567890123456789","priority":1.0}')).priority,
  ).toBe(1)
})

test.each([
  ['PUT', '', { name: 'b' }],
  ['PATCH', '', { name: 'b' }],
  ['POST', '/start', {}],
  ['DELETE', '', undefined],
])('a %s honours If-None-Match', async (method, action, body) => {
  const task = await user.create('tasks', { name: 'a' })
  const unless = (etag: string, id = task.id) =>
    user.send(method, `/v1/tasks/${id}${action}`, body, { 'if-none-match': etag })

  for (const etag of ['*', '"1"', '"7", W/"1"'])
    expectProblem(await unless(etag), 412, 'version_mismatch')
  expect((await user.get(`/v1/tasks/${task.id}`)).body).toEqual(task)
  expectProblem(await unless('*', user.id), 404, 'not_found')
  expect((await unless('"7"')).status).toBe(method === 'DELETE' ? 204 : 200)
})

test('writes that race are not refused for an If-None-Match that is long past', async () => {
  const path = `/v1/tasks/${(await user.create('tasks', { name: 'a' })).id}`
  await user.patch(path, { name: 'b' })
  const answers = await times(8, (n) =>
    user.patch(path, { name: `${n}` }, { 'if-none-match': '"1"' }),
  )

  expect(tally(answers)).toEqual({ 200: 8 })
})

test('what is not HTTP, or has too long a head, gets a problem', async () => {
  const socket = connect(Number(new URL(service.address).port), '127.0.0.1')
  socket.write('hello\r\n\r\n')

  expect(await text(socket)).toMatch(/^HTTP\/1.1 400 [^]*"code":"invalid_request"/)
  expectProblem(await user.get(`/v1/tasks?name=${'x'.repeat(20_000)}`), 431, 'too_large')
})

test("a browser's preflight for PATCH with If-Match is allowed, and ETag is exposed", async () => {
  const origin = 'https://app.example.org'
  const preflight = await service.anonymous.send('OPTIONS', '/v1/tasks/1', undefined, {
    origin,
    'access-control-request-method': 'PATCH',
    'access-control-request-headers': 'authorization, if-match',
  })
  expect(preflight.status).toBe(204)
  expect(preflight.headers.get('access-control-allow-origin')).toBe(origin)
  expect(preflight.headers.get('access-control-allow-methods')).toContain('PATCH')
  expect(preflight.headers.get('access-control-allow-headers')).toContain('If-Match')

  const { headers } = await user.post('/v1/tasks', { name: 'a' }, { origin })
  expect(headers.get('access-control-expose-headers')).toMatch(/ETag.*Location/)
  const foreign = await user.get('/v1/tasks', { origin: 'https://other.example.org' })
  expect(foreign.headers.has('access-control-allow-origin')).toBe(false)
})

test('the log is JSON lines that hold no token, query or body', async () => {
  await user.post(`/v1/tasks?access_token=${user.token}`, { name: 'a private name' })
  await user.get(`/v1/${user.token}`)

  expect(service.log.map((line) => JSON.parse(line))).toContainEqual(
    expect.objectContaining({ method: 'POST', route: '/v1/tasks', status: 400, user: user.id }),
  )
  for (const secret of [user.token, ADMIN_TOKEN, 'a private name', 'access_token'])
    expect(service.log.join()).not.toContain(secret)
})

test('a read-only instance has no write pool, and answers writes with 405', async () => {
  const task = await user.create('tasks', { name: 'a' })
  await using instance = await startInstance(service.database.url, { env: { READ_ONLY: 'true' } })
  const reader = instance.as(user)

  expect((await reader.get(`/v1/tasks/${task.id}`)).body).toEqual(task)
  expectProblem(await reader.post('/v1/tasks', { name: 'b' }), 405, 'read_only')
  expectProblem(await reader.post(`/v1/tasks/${task.id}/start`), 405, 'read_only')
  expectProblem(await reader.delete(`/v1/tasks/${task.id}`), 405, 'read_only')
  expectProblem(await reader.post('/v1/tokens', { name: 'a', scopes: [] }), 405, 'read_only')
  expect(instance.engine.pools.map(({ name }) => name)).toEqual(['read'])
  expect(() => instance.engine.writer(user.id)).toThrow('serves only reads')
})
