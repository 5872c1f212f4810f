import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import { describe, expect, onTestFinished, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { tally, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { slowRequest } from '../support/socket.ts'

const service = kept(await startService())
const title = 'x'.repeat(1_000_000)
const cutOffs = () => service.log.filter((line) => line.includes('was cut off')).length

function open(...args) {
  const request = slowRequest(service.address, ...args)
  onTestFinished(() => request[Symbol.dispose]())
  return request
}

async function userWithLargeThreads() {
  const user = await service.user()
  for (let n = 0; n < 15; n++) await user.create('threads', { title })
  return user
}

describe('answers of 15 MB', async () => {
  const user = await userWithLargeThreads()
  const unread = (as = user) => open(as, 'GET', '/v1/threads').end()

  test('that nobody reads are cut off as soon as their room is wanted, and not before', async () => {
    const before = cutOffs()
    const stalled = [unread(), unread()]
    for (const request of stalled) expect(await request.status()).toBe(200)
    expect((await user.get('/v1/tasks')).status).toBe(200)
    expect(cutOffs()).toBe(before)

    expect((await user.get('/v1/threads')).body.items).toHaveLength(15)
    expect(cutOffs()).toBeGreaterThan(before)
    const outcomes = await Promise.allSettled(stalled.map(({ body }) => body()))
    expect(outcomes.map(({ status }) => status)).toContain('rejected')
  })

  test("are held only up to their user's share, and the refusal names it", async () => {
    const before = cutOffs()
    const requests = Array.from({ length: 13 }, () => unread())
    const statuses = await Promise.all(requests.map(({ status }) => status()))
    const stillHeld = statuses.filter((status) => status === 200).length - (cutOffs() - before)

    expect(stillHeld).toBeLessThanOrEqual(2)
    const refused = requests.filter((_, index) => statuses[index] === 429)
    const details = await Promise.all(refused.map(async ({ body }) => (await body()).detail))
    expect(details).toContainEqual(expect.stringContaining('32 MiB of bodies and answers'))
  })

  test('do not keep a third user out when two have stalled', async () => {
    const [second, third] = [await userWithLargeThreads(), await userWithLargeThreads()]
    const stalled = [unread(), unread(), unread(second), unread(second)]
    for (const request of stalled) expect(await request.status()).toBe(200)
    const before = cutOffs()

    expect((await third.get('/v1/threads')).body.items).toHaveLength(15)
    expect(cutOffs()).toBeGreaterThan(before)
  })

  test('come whole, in turn, to clients that do read, be they pages or batches', async () => {
    const { items } = (await user.get('/v1/threads')).body
    const operations = items.map(({ id }) => ({ op: 'read', resource: 'threads', id }))
    const answers = await times(4, (n) =>
      n % 2 ? user.get('/v1/threads') : user.post('/v1/batch', { operations }),
    )

    expect(tally(answers)).toEqual({ 200: 4 })
    for (const { body, text, headers } of answers) {
      expect(body.items ?? body.results).toEqual(items)
      expect(headers.get('content-length')).toBe(String(text.length))
    }
  })

  test('of a batch wait for room as others do, and its writes are stored once', async () => {
    const { items } = (await user.get('/v1/threads')).body
    const operations = [
      { op: 'create', resource: 'tasks', body: { name: 'once' } },
      ...items.map(({ id }) => ({ op: 'read', resource: 'threads', id })),
    ]
    for (const request of [unread(), unread()]) expect(await request.status()).toBe(200)
    const before = cutOffs()
    const { body } = await user.post('/v1/batch', { operations })

    expect(body.results?.length ?? body).toBe(16)
    expect(cutOffs()).toBeGreaterThan(before)
    expect((await user.get('/v1/tasks')).body.items).toEqual([body.results[0]])
  })
})

test('large bodies past the share wait their turn', async () => {
  const user = await service.user()
  const answers = await times(24, () => user.post('/v1/threads', { title }))

  expect(tally(answers)).toEqual({ 201: 24 })
})

test('merges into large records take turns, and each is stored once', async () => {
  const notes = defineResource({
    name: 'notes',
    singular: 'Note',
    fields: { meta: Type.Object({}) },
  })
  let [running, most] = [0, 0]
  const counting = notes.after('update', {
    run: async () => {
      most = Math.max(most, ++running)
      await setTimeout(200)
      running--
    },
  })
  await using large = await startService({ resources: [counting] })
  const made = await times(5, () => large.admin.create('notes', { meta: {} }))
  await large.database.sql(
    `update records.notes set meta = jsonb_build_object('a', repeat('x', 6000000))`,
  )
  const blind = await large.admin.scoped('notes:update')
  const answers = await times(5, (n) => blind.patch(`/v1/notes/${made[n].id}`, { meta: { n } }))

  expect(answers.map(({ body }) => body.version ?? body.detail)).toEqual([2, 2, 2, 2, 2])
  expect(most).toBeLessThanOrEqual(2) // Each holds its record twice, and three would pass the share.
})

test('bodies that stop halfway give their room up', async () => {
  const user = await service.user()
  const stalled = Array.from({ length: 34 }, () =>
    open(user, 'POST', '/v1/threads', { 'content-length': 1_000_000 }),
  )
  await Promise.all(stalled.map(({ write }) => write(`{"title":"${'x'.repeat(200_000)}`)))

  const { detail } = await Promise.race(stalled.map(({ body }) => body()))
  expect(detail).toContain('stalled while other requests waited')
  await user.create('threads', { title })
})

test('a request is in progress until its answer has been taken', async () => {
  const user = await service.user()
  const { id } = await user.create('threads', { title: 'x'.repeat(60_000) })
  const ask = (path: string) =>
    `GET ${path} HTTP/1.1\r\nhost: a\r\nauthorization: Bearer ${user.token}\r\n\r\n`
  const sockets = []
  onTestFinished(() => sockets.forEach((socket) => socket.destroy()))
  const me = async () => (await user.get('/v1/me')).body
  // Answers queue up behind a stream that never ends.
  const listen = async () => {
    const socket = connect(Number(new URL(service.address).port), '127.0.0.1')
    sockets.push(socket.on('error', () => {}))
    const stream = ask('/v1/events').replace('host:', 'accept: text/event-stream\r\nhost:')
    socket.write(stream)
    await once(socket, 'data')
  }

  for (let n = 0; n < 8; n++) await listen()
  await Promise.all(
    sockets.map(
      (socket) => new Promise((sent) => socket.write(ask(`/v1/threads/${id}`).repeat(70), sent)),
    ),
  )
  const busy = () => service.engine.pools.filter((pool) => pool.usage().busy)
  await expect.poll(async () => (await me()).status, { timeout: 20_000 }).toBe(429)
  await expect.poll(busy, { timeout: 20_000 }).toEqual([])
  expect(await me()).toMatchObject({ detail: expect.stringContaining('512 requests in progress') })
  for (const socket of sockets) socket.destroy()
  await expect.poll(me, { timeout: 20_000 }).toMatchObject({ id: user.id })
})
