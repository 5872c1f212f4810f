import { once } from 'node:events'
import { createServer } from 'node:http'
import { createServer as createSecureServer } from 'node:https'
import { text } from 'node:stream/consumers'
import { expect } from 'vitest'

/** Tests send deliveries themselves, and only to this machine. */
export const env = { WEBHOOK_TARGETS: '127.0.0.1', WORKER: 'false' }

/** A server on loopback that notes what it is sent. `answer` gives a status, or answers by itself. */
export async function startReceiver(answer = (_response, _count) => 204, tls?: object) {
  const server = tls ? createSecureServer(tls) : createServer()
  server.on('request', async (request, response) => {
    const body = await text(request).catch(() => undefined)
    if (body === undefined) return
    receiver.got.push({ path: request.url, headers: request.headers, body, ...JSON.parse(body) })
    const status = await receiver.answer(response, receiver.got.length)
    if (typeof status === 'number') response.writeHead(status).end()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address()
  const receiver = {
    port,
    url: `http://127.0.0.1:${port}/hook`,
    got: [],
    answer,
    /** In the order of the feed, which is not that of arrival. */
    events: () => receiver.got.map(({ data }) => data).sort((a, b) => a.id - b.id),
    types: () => receiver.events().map(({ type }) => type),
    async subscribe(user, types?: string[]) {
      const made = await user.post('/v1/webhooks', { url: receiver.url, types })
      expect(made.status, made.text).toBe(201)
      return { ...made.body, deliveries: `/v1/webhooks/${made.body.id}/deliveries` }
    },
    async [Symbol.asyncDispose]() {
      server.closeAllConnections()
      await new Promise((resolve) => server.close(resolve))
    },
  }
  return receiver
}

/** One that keeps every request waiting until it is told to `release` them. */
export async function startSlowReceiver() {
  let release
  const released = new Promise((resolve) => (release = () => resolve(204)))
  return Object.assign(await startReceiver(() => released), { release })
}

export async function createTasks(user, count: number, task = { name: 'a' }) {
  const operations = Array(count).fill({ op: 'create', resource: 'tasks', body: task })
  const answer = await user.post('/v1/batch', { operations })
  expect(answer.status, answer.text).toBe(200)
}
