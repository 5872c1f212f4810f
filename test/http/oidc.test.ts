import { once } from 'node:events'
import { createServer } from 'node:http'
import { SignJWT, UnsecuredJWT, exportJWK, generateKeyPair } from 'jose'
import { afterAll, expect, test } from 'vitest'
import { expectProblem } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'

async function newKey(kid: string) {
  const { publicKey, privateKey } = await generateKeyPair('ES256')
  return { kid, privateKey, jwk: { ...(await exportJWK(publicKey)), kid } }
}

const provider = { key: await newKey('first'), down: false }
const server = createServer((request, response) => {
  if (provider.down) return response.writeHead(502).end()
  response.end(
    JSON.stringify(
      request.url === '/keys'
        ? { keys: [provider.key.jwk] }
        : { issuer, jwks_uri: `${issuer}/keys` },
    ),
  )
})
await once(server.listen(0, '127.0.0.1'), 'listening')
afterAll(() => void server.close())

const issuer = `http://127.0.0.1:${server.address().port}`
const env = { OIDC_ISSUER: issuer, OIDC_AUDIENCE: 'records' }
const service = kept(await startService({ env }))

const now = () => Math.floor(Date.now() / 1000)
const claimsOf = (claims = {}) => ({
  iss: issuer,
  aud: 'records',
  sub: 'ada',
  exp: now() + 600,
  ...claims,
})

async function jwt(claims = {}, { kid, privateKey } = provider.key, alg = 'ES256') {
  return {
    token: await new SignJWT(claimsOf(claims)).setProtectedHeader({ alg, kid }).sign(privateKey),
  }
}

test('issuer and sub name one user, who is never the admin', async () => {
  const task = await service.as(await jwt()).create('tasks', { name: 'a' })
  const impostor = service.as(await jwt({ sub: 'admin' }))

  expect((await service.as(await jwt({ jti: 'another' })).get('/v1/me')).body).toMatchObject({
    id: task.owner,
    name: `${issuer}#ada`,
  })
  expect(await impostor.all('/v1/tasks')).toEqual([])
  expectProblem(await impostor.get('/v1/users'), 403, 'forbidden')
})

test.each([
  ['another audience', () => jwt({ aud: 'other' })],
  ['another issuer', () => jwt({ iss: 'https://other.example.org' })],
  ['a past expiry', () => jwt({ exp: now() - 1 })],
  ['no expiry', () => jwt({ exp: undefined })],
  ['a future start', () => jwt({ nbf: now() + 60 })],
  ['no subject', () => jwt({ sub: undefined })],
  ['a NUL in its subject', () => jwt({ sub: 'a\0' })],
  ['a forged signature', async () => jwt({}, await newKey(provider.key.kid))],
  [
    'a shared-secret signature',
    () => jwt({}, { ...provider.key, privateKey: new Uint8Array(32) }, 'HS256'),
  ],
  ['no signature', async () => ({ token: new UnsecuredJWT(claimsOf()).encode() })],
  ['no JSON in it', async () => ({ token: 'eyJ.a.b' })],
])('a JWT with %s is a 401', async (_fault, make) => {
  expectProblem(await service.as(await make()).get('/v1/me'), 401, 'unauthenticated')
})

test('a token made with a JWT does not outlive it', async () => {
  const exp = now() + 60
  const { expires } = await service
    .as(await jwt({ exp }))
    .create('tokens', { name: 'a', scopes: [] })

  expect(Date.parse(expires)).toBe(exp * 1000)
})

test('a rotated key works at once, and the one withdrawn then fails', async () => {
  const old = provider.key
  provider.key = await newKey('second')

  expect((await service.as(await jwt()).get('/v1/me')).status).toBe(200)
  expect((await service.as(await jwt({}, old)).get('/v1/me')).status).toBe(401)
})

test("an issuer's outage is a 503 for its users alone, and passes by itself", async () => {
  provider.down = true
  await using instance = await startInstance(service.database.url, { env })

  expectProblem(await instance.as(await jwt()).get('/v1/me'), 503, 'unavailable')
  expect((await instance.admin.get('/v1/me')).status).toBe(200)
  provider.down = false
  expect((await instance.as(await jwt()).get('/v1/me')).status).toBe(200)
})

test('a newcomer to a read-only instance has the id that they will have on the others', async () => {
  await using readOnly = await startInstance(service.database.url, {
    env: { ...env, READ_ONLY: 'true' },
  })
  const newcomer = await jwt({ sub: 'grace' })

  expect((await readOnly.as(newcomer).get('/v1/me')).body).toEqual(
    (await service.as(newcomer).get('/v1/me')).body,
  )
})
