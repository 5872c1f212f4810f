import { once } from 'node:events'
import { type ServerResponse, createServer } from 'node:http'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import { frameReader } from '../../client/frames.ts'
import { createClient } from '../../client/index.ts'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService())
afterEach(() => vi.useRealTimers())

setFlagsFromString('--expose-gc')
async function collectGarbage() {
  await nextTurn() // A weak reference holds its target until the end of the turn that made it.
  runInNewContext('gc')()
}

const event = (id: string) => `id: ${id}\ndata: {"id":"${id}"}\n\n`

/** A server that answers each connection as the script says, and then keeps silent. */
async function scripted(...script: ((response: ServerResponse) => void)[]) {
  const connections: { after?: string; closed: Promise<unknown> }[] = []
  const server = createServer((request, response) => {
    const answer = script[connections.length]
    connections.push({ after: request.headers['last-event-id'], closed: once(response, 'close') })
    answer?.(response)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    connections,
    client: createClient({ baseUrl: `http://127.0.0.1:${server.address().port}` }),
    async [Symbol.asyncDispose]() {
      server.close().closeAllConnections()
    },
  }
}

test('leaving the loop frees its place among the 20 streams, even after a garbage collection', async () => {
  const user = await service.user()
  await user.create('tasks', { name: 'a' })
  const client = createClient({ baseUrl: service.address, token: user.token })

  for (let streams = 0; streams < 21; streams++) {
    const events = client.events.follow()
    expect((await events.next()).value).toMatchObject({ type: 'tasks.created' })
    await collectGarbage()
    await events.return()
  }
})

test('an abort ends the wait and hangs up, even after a garbage collection', async () => {
  await using server = await scripted((response) => response.write(event('1')))
  const stop = new AbortController()
  const events = server.client.events.follow({ signal: stop.signal })
  await events.next()
  const waiting = events.next()
  await collectGarbage()
  stop.abort()

  expect(await waiting).toEqual({ done: true })
  await server.connections[0].closed
})

test('an abort hangs up on a server that has yet to answer', async () => {
  await using server = await scripted()
  const stop = new AbortController()
  const waiting = server.client.events.follow({ signal: stop.signal }).next()
  await expect.poll(() => server.connections).toHaveLength(1)
  await collectGarbage()
  stop.abort()

  expect(await waiting).toEqual({ done: true })
  await server.connections[0].closed
})

test('a silent connection is replaced, even after a garbage collection', async () => {
  await using server = await scripted(
    (response) => response.write(event('1')),
    (response) => response.write(event('2')),
  )
  const events = server.client.events.follow()
  await events.next()
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const waiting = events.next()
  await collectGarbage()
  vi.advanceTimersByTime(45_000)
  vi.useRealTimers()

  expect((await waiting).value).toEqual({ id: '2' })
  expect(server.connections.map(({ after }) => after)).toEqual([undefined, '1'])
  await server.connections[0].closed
  await events.return()
})

test('resumes from the last whole frame, be it a heartbeat, through whatever waiting cures', async () => {
  await using server = await scripted(
    (response) => response.end(`${event('2')}id: 7\n:\n\n:\n\nid: 8\ndata: {"id":"8"}\n`),
    (response) => response.writeHead(502).end('Bad gateway'),
    (response) => response.writeHead(404).end('No instance is up'),
    (response) => response.write(event('8')),
  )
  const ids = []
  for await (const { id } of server.client.events.follow({ after: '1' })) {
    if (ids.push(id) === 2) break
  }

  expect(ids).toEqual(['2', '8'])
  expect(server.connections.map(({ after }) => after)).toEqual(['1', '7', '7', '7'])
})

test('frames come out the same wherever their bytes are cut', () => {
  const frame = fc.record(
    { id: fc.nat().map(String), data: fc.json({ stringUnit: 'binary' }) },
    { requiredKeys: [] },
  )
  const property = fc.property(
    fc.array(frame),
    fc.constantFrom('\n', '\r\n'),
    fc.integer({ min: 1, max: 40 }),
    (frames, end, size) => {
      const lines = frames.flatMap((fields) => [
        ...Object.entries(fields).map((field) => field.join(': ')),
        ':',
        '',
      ])
      const bytes = Buffer.from(lines.map((line) => line + end).join(''))
      const framesIn = frameReader()
      const read = []
      for (let at = 0; at < bytes.length; at += size)
        read.push(...framesIn(bytes.subarray(at, at + size)))
      expect(read).toEqual(frames)
    },
  )
  fc.assert(property, { seed: 1 })
})
