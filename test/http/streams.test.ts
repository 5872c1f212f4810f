import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import fc from 'fast-check'
import pg from 'pg'
import { expect, test } from 'vitest'
import { createClient } from '../../client/index.ts'
import { openDatabase } from '../../index.ts'
import { resources } from '../../resources/index.ts'
import { tally, times } from '../support/http.ts'
import { ROOT, scratch, serve } from '../support/process.ts'
import { kept, startInstance, startService } from '../support/service.ts'

const service = kept(await startService())
const { url } = service.database
const db = kept(
  await openDatabase({ url, resources, migrations: join(ROOT, 'migrations'), poolSize: 16 }),
)

const listen = (address: string, { token }, headers = {}) =>
  fetch(`${address}/v1/events`, {
    headers: { authorization: `Bearer ${token}`, accept: 'text/event-stream', ...headers },
  })

test('with 16 writers, held-back commits and a subscriber that hops between instances, every event arrives once and in order', async () => {
  await using second = await startInstance(url)
  const user = await service.user()
  const tasks = await times(4, () => user.create('tasks', { name: 'shared' }))
  const plans = fc.sample(
    fc.array(
      fc.record({ task: fc.nat(7), holdMs: fc.constantFrom(0, 0, 0, 5, 60), undo: fc.nat(9) }),
      { minLength: 25, maxLength: 25 },
    ),
    { seed: 9, numRuns: 16 },
  )
  let connections = 0
  const client = createClient({
    baseUrl: service.address,
    token: user.token,
    // Each connection goes to the other instance, and is cut after a moment.
    fetch: (request) => {
      const signal = AbortSignal.any([request.signal, AbortSignal.timeout(250)])
      return fetch(
        request.url.replace(service.address, [service, second][connections++ % 2].address),
        { headers: request.headers, signal },
      )
    },
  })
  const collect = async (events) => {
    const received = []
    for await (const event of events) {
      if (event.type === 'threads.created') return received
      received.push(event)
    }
  }
  const subscribers = [collect(client.events.follow()), collect(db.events(user.id).follow())]

  await times(16, async (writer) => {
    for (const { task, holdMs, undo } of plans[writer]) {
      await using tx = await db.beginWrite(user.id)
      await (tasks[task] ? tx.tasks.update(tasks[task].id, {}) : tx.tasks.create({ name: 'own' }))
      await setTimeout(holdMs)
      if (undo) await tx.commit()
    }
  })
  await user.create('threads', { title: 'The end' })

  const stored = await user.all('/v1/tasks?limit=1000')
  for (const received of await Promise.all(subscribers)) {
    expect(received).toHaveLength(4 + plans.flat().filter(({ undo }) => undo).length)
    for (const { id, version } of stored) {
      const versions = received
        .filter(({ recordId }) => recordId === id)
        .map(({ record }) => record.version)
      expect(versions).toEqual(Array.from({ length: version }, (_, index) => index + 1))
    }
  }
  expect(connections).toBeGreaterThan(2)
})

test('revoking a token ends its streams, and the client does not retry', async () => {
  await using second = await startInstance(url)
  const user = await service.user()
  const token = await user.create('tokens', { name: 'a', scopes: ['tasks:read'] })
  const streams = [await listen(service.address, token), await listen(second.address, token)]
  const following = createClient({ baseUrl: service.address, token: token.token }).events.follow()
  const refused = expect(following.next()).rejects.toMatchObject({ code: 'unauthenticated' })
  await user.delete(`/v1/tokens/${token.id}`)

  expect(await Promise.all(streams.map((stream) => stream.text()))).toEqual(
    Array(2).fill('id: 0\n:\n\n'),
  )
  await refused
})

test('a user may have 20 streams, and another once one has ended', async () => {
  const user = await service.user()
  const streams = await times(21, () => listen(service.address, user))
  expect(tally(streams)).toEqual({ 200: 20, 429: 1 })

  await Promise.all(streams.map(({ body }) => body.cancel()))
  const reopen = async () => {
    const { status, body } = await listen(service.address, user)
    await body.cancel()
    return status
  }
  await expect.poll(reopen, { timeout: 10_000 }).toBe(200)
})

test("a user's streams fetch their pages one at a time", async () => {
  await using instance = await startInstance(url)
  const user = await service.user()
  await instance.as(user).get('/v1/me')
  const locker = new pg.Client(service.database.superuserUrl)
  await locker.connect()
  await locker.query('begin; lock typestate.events')
  const streams = times(10, () => listen(instance.address, user))
  await service.database.untilBlocked()
  await setTimeout(500) // Time for the others to have come, and for a convoy to have split.
  const { rows } = await locker.query(
    `select from pg_locks where relation = 'typestate.events'::regclass and not granted
      and pid in (select pid from pg_stat_activity where query like '%settled_event_id%')`,
  )
  await locker.end()

  expect(rows).toHaveLength(1)
  expect(tally(await streams)).toEqual({ 200: 10 })
})

test('SIGTERM closes open streams, and the process exits', async () => {
  await using folder = await scratch()
  await using instance = await serve({ cwd: folder.path, env: { DATABASE_URL: url } })
  const user = await service.user()
  await times(2, () => user.create('tasks', { name: 'a' }))
  const [first, second] = (await user.get('/v1/events')).body.items
  const stream = await listen(instance.address, user, { 'last-event-id': first.id })

  expect((await instance.stop()).code).toBe(0)
  expect(await stream.text()).toBe(`id: ${second.id}\ndata: ${JSON.stringify(second)}\n\n`)
})
