import { once } from 'node:events'
import { createServer } from 'node:http'
import { SignJWT, UnsecuredJWT, exportJWK, generateKeyPair } from 'jose'
import { afterAll, expect, onTestFinished, test, vi } from 'vitest'
import { expectProblem } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'
import { openStream } from '../support/stream.ts'

async function newKey(kid: string) {
  const { publicKey, privateKey } = await generateKeyPair('ES256')
  return { kid, privateKey, jwk: { ...(await exportJWK(publicKey)), kid } }
}

const provider = { key: await newKey('first'), down: false }
const server = createServer((request, response) => {
  if (provider.down) return response.writeHead(502).end()
  const page = {
    '/keys': { keys: [provider.key.jwk] },
    '/.well-known/openid-configuration': { issuer, jwks_uri: `${issuer}/keys` },
    '/policy?p=sign_in': { issuer: `${issuer}/tenant/`, jwks_uri: `${issuer}/keys` },
  }[request.url]
  response.writeHead(page ? 200 : 404).end(JSON.stringify(page))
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

async function jwt(claims = {}, { kid, privateKey } = provider.key, header = {}) {
  return {
    token: await new SignJWT(claimsOf(claims))
      .setProtectedHeader({ alg: 'ES256', kid, ...header })
      .sign(privateKey),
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

test("a disabled user's JWT is refused, and an erased one's is a new user's, to no open stream", async () => {
  const signed = await jwt({ sub: 'leaving' })
  const user = service.as(signed)
  const { id, name } = (await user.get('/v1/me')).body
  await service.admin.patch(`/v1/users/${id}`, { disabled: true })
  expectProblem(await user.get('/v1/me'), 401, 'unauthenticated')

  await service.admin.patch(`/v1/users/${id}`, { disabled: false })
  await using second = await startInstance(service.database.url, { env })
  const { ended } = await openStream(second.address, signed)
  await service.admin.delete(`/v1/users/${id}`)
  await ended
  expect(await service.admin.all(`/v1/users?${new URLSearchParams({ name })}`)).toEqual([])
  expect((await user.create('tasks', { name: 'a' })).owner).not.toBe(id)
})

const typed = (typ: string) => jwt({}, provider.key, { typ })
const LOGOUT = { 'http://schemas.openid.net/event/backchannel-logout': {} }

test.each([
  ['another audience', () => jwt({ aud: 'other' }), '"aud" is not OIDC_AUDIENCE'],
  ['only a client', () => jwt({ aud: undefined, client_id: 'records' }), 'OIDC_AUDIENCE_CLAIM'],
  ['another issuer', () => jwt({ iss: 'https://other.example.org' }), 'is not OIDC_ISSUER'],
  ['a past expiry', () => jwt({ exp: now() - 31 }), '"exp"'],
  ['no expiry', () => jwt({ exp: undefined }), '"exp"'],
  ['a future start', () => jwt({ nbf: now() + 60 }), '"nbf"'],
  ['no subject', () => jwt({ sub: undefined }), '"sub"'],
  ['a NUL in its subject', () => jwt({ sub: 'a\0' }), '"sub"'],
  ['the type of a logout', () => typed('logout+jwt'), 'grants no access'],
  ['the type of a security event', () => typed('application/SecEvent+JWT'), 'grants no access'],
  ['the event of a logout', () => jwt({ events: LOGOUT }), 'grants no access'],
  ['a forged signature', async () => jwt({}, await newKey(provider.key.kid)), 'not signed'],
  [
    'a shared-secret signature',
    () => jwt({}, { ...provider.key, privateKey: new Uint8Array(32) }, { alg: 'HS256' }),
    'not signed',
  ],
  ['no signature', async () => ({ token: new UnsecuredJWT(claimsOf()).encode() }), 'not signed'],
  ['no JSON in it', async () => ({ token: 'eyJ.a.b' }), 'not signed'],
])('a JWT with %s is a 401, whose reason only the log has, once', async (_fault, make, reason) => {
  await using instance = await startInstance(service.database.url, { env })

  for (const bearer of [await make(), await make()]) {
    const answer = await instance.as(bearer).get('/v1/me')
    expectProblem(answer, 401, 'unauthenticated')
    expect(answer.body.detail).not.toContain(reason)
    expect(instance.log.join('')).not.toContain(bearer.token)
  }
  expect(reasonsIn(instance.log)).toEqual([expect.stringContaining(reason)])
})

function reasonsIn(log: string[]) {
  return log.flatMap((line) => JSON.parse(line).reason ?? [])
}

test('without an issuer, the log says why a JWT is refused', async () => {
  await using instance = await startInstance(service.database.url)

  expectProblem(await instance.as(await jwt()).get('/v1/me'), 401, 'unauthenticated')
  expect(reasonsIn(instance.log)).toEqual(['It is a JWT, and OIDC_ISSUER is not set.'])
})

test.each([
  ['a start 2 s ahead', () => jwt({ nbf: now() + 2 })],
  ['an expiry 2 s ago', () => jwt({ exp: now() - 2 })],
  ['several audiences', () => jwt({ aud: ['other', 'records'] })],
  ['the plain type', () => typed('JWT')],
  ['the type of an access token', () => typed('at+jwt')],
])('a JWT with %s is accepted', async (_trait, make) => {
  expect((await service.as(await make()).get('/v1/me')).body.name).toBe(`${issuer}#ada`)
})

test('a JWT that has just been accepted is refused once its leeway is over', async () => {
  const ada = service.as(await jwt({ exp: now() }))
  expect((await ada.get('/v1/me')).status).toBe(200)

  vi.setSystemTime(Date.now() + 31_000)
  onTestFinished(() => void vi.useRealTimers())
  expectProblem(await ada.get('/v1/me'), 401, 'unauthenticated')
})

test("OIDC_AUDIENCE_CLAIM admits Cognito's access tokens, and not its ID tokens", async () => {
  await using instance = await startInstance(service.database.url, {
    env: { ...env, OIDC_AUDIENCE_CLAIM: 'client_id' },
  })
  const statusOf = async (claims) => (await instance.as(await jwt(claims)).get('/v1/me')).status

  expect(await statusOf({ aud: undefined, client_id: 'records' })).toBe(200)
  expect(await statusOf({ aud: undefined, client_id: 'other' })).toBe(401)
  expect(await statusOf({ aud: 'records' })).toBe(401)
})

test('OIDC_DISCOVERY_URL finds a configuration that is not under its issuer, as in Azure B2C', async () => {
  const tenant = { ...env, OIDC_ISSUER: `${issuer}/tenant/` }
  const bearer = await jwt({ iss: tenant.OIDC_ISSUER })
  await using lost = await startInstance(service.database.url, { env: tenant })
  await using told = await startInstance(service.database.url, {
    env: { ...tenant, OIDC_DISCOVERY_URL: `${issuer}/policy?p=sign_in` },
  })

  expectProblem(await lost.as(bearer).get('/v1/me'), 503, 'unavailable')
  expect(lost.log.join('')).toContain('set OIDC_DISCOVERY_URL')
  expect((await told.as(bearer).get('/v1/me')).body.name).toBe(`${issuer}/tenant/#ada`)
  expectProblem(await told.as(await jwt()).get('/v1/me'), 401, 'unauthenticated')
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
  expect((await service.as(await jwt()).get('/v1/me')).status).toBe(200)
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
  const { body: first } = await readOnly.as(newcomer).get('/v1/me')

  expect(first.name).toBe(`${issuer}#grace`)
  expect((await service.as(newcomer).get('/v1/me')).body).toEqual(first)
})
