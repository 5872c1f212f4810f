// Makers whom an issuer or a surrounding app vouches for.
import { once } from 'node:events'
import { createServer } from 'node:http'
import Fastify from 'fastify'
import { SignJWT, exportJWK, generateKeyPair } from 'jose'
import { expect, onTestFinished, test } from 'vitest'
import { records } from '../../fastify.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { api, expectProblem } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'
import { resources } from '../support/sharing.ts'
import { env, startReceiver } from './receiver.ts'

const { url } = kept(await createDatabase())
const migrations = migrationsOf(resources)
const worker = kept(await startInstance(url, { resources, migrations, env }))

async function hostApp(identity, options = { webhookTargets: ['127.0.0.1'] }, app = Fastify()) {
  onTestFinished(() => app.close())
  const authenticate = () => identity
  app.register(records({ url, migrations, resources, authenticate, worker: false, ...options }))
  return api(await app.listen({ host: '127.0.0.1', port: 0 }))
}

test("a JWT's webhook outlasts the JWT, and ends with its user", async () => {
  const { publicKey, privateKey } = await generateKeyPair('ES256')
  const keys = [await exportJWK(publicKey)]
  const provider = createServer((_request, response) =>
    response.end(JSON.stringify({ issuer, jwks_uri: issuer, keys })),
  )
  await once(provider.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void provider.close())
  const issuer = `http://127.0.0.1:${provider.address().port}`
  await using service = await startService({
    env: { ...env, OIDC_ISSUER: issuer, OIDC_AUDIENCE: 'records' },
  })
  await using receiver = await startReceiver()
  // It has expired, and is accepted only by the leeway.
  const token = await new SignJWT({ iss: issuer, aud: 'records', sub: 'maker' })
    .setProtectedHeader({ alg: 'ES256' })
    .setExpirationTime('1 s ago')
    .sign(privateKey)
  const user = service.as({ token })
  const { maker } = await receiver.subscribe(user)
  await user.create('tasks', { name: 'a' })
  await service.engine.webhooks.runDue()
  expect(receiver.types()).toEqual(['tasks.created'])

  await service.admin.delete(`/v1/users/${maker}`)
  expect(await service.database.sql('select from typestate.webhooks')).toEqual([])
})

test("the plugin's webhook keeps the scopes that `authenticate` gave", async () => {
  await using receiver = await startReceiver()
  const identity = { user: 'scoped', scopes: ['webhooks:create', 'wishes:read'] }
  const user = await hostApp(identity)
  await receiver.subscribe(user)
  identity.scopes = ['*:*']
  await receiver.subscribe(user)
  await user.create('posts', { title: 'a' })
  await worker.engine.webhooks.runDue()
  expect(receiver.types()).toEqual(['posts.created'])
})

test('a role that the app vouches for manages webhooks, and only a stored one makes them', async () => {
  await using receiver = await startReceiver()
  const vouched = (await hostApp({ user: 'boss', roles: ['admin', 'staff'] })).within('service')
  expectProblem(await vouched.post('/v1/webhooks', { url: receiver.url }), 403, 'forbidden')
  expect(await vouched.all('/v1/webhooks')).toEqual([])

  const { id } = (await vouched.get('/v1/me')).body
  await vouched.put(`/v1/teams/service/members/${id}`, { roles: ['admin', 'staff'] })
  await receiver.subscribe(vouched)
  await vouched.create('tips', { text: 'a' })
  await worker.engine.webhooks.runDue()
  expect(receiver.types()).toEqual(['tips.created'])
})

test('without `webhookTargets` the plugin leaves those paths to the app', async () => {
  const app = Fastify().post('/v1/webhooks', () => ({ whose: "the app's" }))
  const user = await hostApp({ user: 'anybody' }, {}, app)
  expect((await user.post('/v1/webhooks', {})).body).toEqual({ whose: "the app's" })
})
