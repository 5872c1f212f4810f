// What an app does around the plugin: its hooks, its protocol, its buffers, and `inject`.
import { once } from 'node:events'
import { connect as connectHttp2 } from 'node:http2'
import { connect } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setImmediate } from 'node:timers/promises'
import Fastify from 'fastify'
import { expect, onTestFinished, test } from 'vitest'
import { records } from '../../fastify.ts'
import { resources } from '../../resources/index.ts'
import { createDatabase } from '../support/database.ts'
import { api } from '../support/http.ts'
import { ROOT } from '../support/process.ts'
import { kept } from '../support/service.ts'

const database = kept(await createDatabase())
const LOOPBACK = { host: '127.0.0.1', port: 0 }

function hostApp(options = {}) {
  const app = Fastify({ forceCloseConnections: true, ...options })
  const migrations = join(ROOT, 'migrations')
  const authenticate = () => ({ user: 'ada' })
  app.register(records({ url: database.url, migrations, resources, authenticate }))
  return app
}

{
  // Two pages of these fill a user's share of memory.
  await using app = hostApp()
  const payload = { title: '.'.repeat(1_000_000) }
  for (let n = 0; n < 15; n++) await app.inject({ method: 'POST', url: '/v1/threads', payload })
}

test.each(['/v1/me', '/v1/threads?limit=1', '/openapi.json'])(
  'an onSend hook gets %s as text, and can change it',
  async (url) => {
    await using app = hostApp()
    app.addHook('onSend', async (_request, _reply, payload) => {
      await setImmediate()
      return `{"é":${payload.trim()}}`
    })
    const answer = await app.inject(url)

    expect(answer.statusCode).toBe(200)
    expect(Object.keys(answer.json())).toEqual(['é'])
    expect(answer.headers['content-length']).toBe(String(answer.rawPayload.length))
    const head = await app.inject({ method: 'HEAD', url })
    expect(head.headers['content-length']).toBe(answer.headers['content-length'])
  },
)

test('answers over HTTP/2 leave nothing on their connection', async () => {
  await using app = hostApp({ http2: true })
  const accepted = once(app.server, 'connection')
  const client = connectHttp2(await app.listen(LOOPBACK))
  const [socket] = await accepted
  const me = async () => JSON.parse(await text(client.request({ ':path': '/v1/me' })))
  await me()
  const listeners = socket.listenerCount('close')
  for (let n = 0; n < 5; n++) expect((await me()).name).toBe('ada')
  const left = socket.listenerCount('close')
  client.destroy()

  expect(left).toBe(listeners)
})

test('injected answers that nobody reads are cut off when their room is wanted', async () => {
  await using app = hostApp()
  const unread = () => app.inject({ url: '/v1/threads', payloadAsStream: true })
  const stalled = [await unread(), await unread()]

  expect((await app.inject('/v1/threads')).json().items).toHaveLength(15)
  expect(stalled.map(({ raw }) => raw.res.destroyed)).toContain(true)
})

test('an answer whose end is in the buffers still has to be taken', async () => {
  await using app = hostApp({ http: { highWaterMark: 2 ** 25 } })
  let ended = 0
  app.server.on('request', (_request, response) => response.on('prefinish', () => ended++))
  const address = await app.listen(LOOPBACK)
  for (let n = 0; n < 2; n++) {
    const socket = connect(app.server.address().port, LOOPBACK.host).on('error', () => {})
    onTestFinished(() => void socket.destroy())
    socket.write('GET /v1/threads HTTP/1.1\r\nhost: a\r\n\r\n')
  }
  await expect.poll(() => ended, { timeout: 20_000 }).toBe(2)

  expect((await api(address).get('/v1/threads')).status).toBe(200)
})

test('a client that leaves before its long answer is no error of the server', async () => {
  await using app = hostApp()
  const statuses = []
  app.addHook('onSend', async ({ raw, method }, reply) => {
    statuses.push(reply.statusCode)
    if (method === 'POST' && !raw.socket.destroyed) await once(raw.socket.destroy(), 'close')
  })
  const client = api(await app.listen(LOOPBACK))

  await expect(client.post('/v1/tasks', { name: '.'.repeat(500_000) })).rejects.toThrow()
  await client.get('/v1/threads?limit=1')
  expect(statuses).toEqual([201, 200])
})
