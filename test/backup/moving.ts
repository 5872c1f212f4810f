// A service with a little of everything, which is moved from server to server while it is written to.
import { setTimeout as sleep } from 'node:timers/promises'
import { expect } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import * as shipped from '../../resources/index.ts'
import { createClock } from '../../src/jobs/clock.ts'
import { migrationsOf, query } from '../support/database.ts'
import { ADMIN_TOKEN, api, expectProblem, times } from '../support/http.ts'
import { startInstance } from '../support/service.ts'
import { claims, receipts } from '../support/sharing.ts'
import { newTeam } from '../support/teams.ts'
import { env, startReceiver } from '../webhooks/receiver.ts'

const KEY = { 'idempotency-key': 'before the backup' }

/** Has a service on each URL in turn. `move` carries one database to the next. */
export async function expectToMove(
  [first, ...later]: string[],
  move: (from: string, to: string) => Promise<unknown>,
) {
  const announced: string[] = []
  const offers = defineResource({
    name: 'offers',
    singular: 'Offer',
    fields: { code: Type.String({ writeOnly: true }) },
    initial: 'open',
    states: { open: {}, lapsed: {} },
  })
    .transition('lapse', { from: 'open', to: 'lapsed', after: { days: 1 } })
    .effect('announce', { on: 'create', run: (_granted, { id }) => void announced.push(id) })
  const resources = [...shipped.resources, offers, claims, receipts]
  const choices = { resources, migrations: migrationsOf(resources), env }
  const start = (url: string, clock = createClock()) => startInstance(url, { ...choices, clock })

  await using receiver = await startReceiver()
  await using stack = new Stack()
  let service = stack.use(await start(first))
  const [owner, reviewer, writer] = await times(3, () => service.user())
  const team = await newTeam(service, { claimant: [], watcher: [], finance: ['finance'] })
  const hook = await receiver.subscribe(writer)
  for (const title of ['École', 'b', 'c'])
    await owner.create('bookmarks', { url: `https://example.org/${title}`, title })
  const task = (await owner.post('/v1/tasks', { name: 'a' }, KEY)).body
  const draft = await owner.create('documents', { title: 'a' })
  await owner.post(`/v1/documents/${draft.id}/submit`, { reviewer: reviewer.id })
  const claim = await team.claimant.create('claims', { purpose: 'a', watchers: [team.watcher.id] })
  await team.claimant.create('receipts', { claimId: claim.id })
  await team.claimant.post(`/v1/claims/${claim.id}/submit`)
  const offer = await owner.create('offers', { code: 'write-only' })
  const narrow = await owner.scoped('tasks:read')
  const revoked = await owner.create('tokens', { name: 'revoked', scopes: ['*:*'] })
  await owner.delete(`/v1/tokens/${revoked.id}`)
  const { next } = (await owner.get('/v1/bookmarks?sort=title&limit=1')).body
  // As a worker leaves the effect's job while it runs it.
  await query(
    first,
    `update typestate.jobs set held = true, next = now() + interval '1 hour' where actor is not null`,
  )

  const own = ['me', 'tokens', 'teams', 'events', 'bookmarks', 'tasks', 'documents', 'offers']
  const reads = [
    ...[...own, 'bookmarks?q=ecole', `bookmarks?sort=title&cursor=${next}`].map((path) => ({
      path,
      ...owner,
    })),
    ...['documents?assigned=true', 'events'].map((path) => ({ path, ...reviewer })),
    ...['claims', 'receipts', 'events', `teams/${team.id}/members`].flatMap((path) =>
      [team.watcher, team.finance].map(({ token }) => ({ path, token, team: team.id })),
    ),
    { path: 'tasks', ...narrow },
    { path: 'webhooks', ...writer },
    { path: 'users', token: ADMIN_TOKEN },
  ]
  const answers = () =>
    times(reads.length, async (index) => {
      const { path, token, team } = reads[index]
      const headers = { 'consistency-token': '99999999999', ...(team && { team }) }
      const { status, text } = await api(service.address, token).get(`/v1/${path}`, headers)
      expect(status, `${path}: ${text}`).toBe(200)
      return text
    })
  const expected = await answers()

  let [from, cursor, seen] = [first, '0', []]
  async function follow(after: string) {
    const events = []
    for (;;) {
      const { body, status } = await service.as(writer).get(`/v1/events?after=${after}`)
      expect(status).toBe(200)
      if (!body.items.length) return { events, next: body.next }
      events.push(...body.items)
      after = body.next
    }
  }

  for (const to of later) {
    const write = () => service.as(writer).create('tasks', { name: 'load' })
    // So the webhook has sent some events at the snapshot, and has others still to send.
    await write()
    await service.engine.webhooks.runDue()
    let isLoaded = true
    const load = times(4, async () => {
      while (isLoaded) await Promise.all([write(), sleep(40)])
    })
    await times(5, write)
    const before = (await service.as(writer).get(`/v1/events?after=${cursor}`)).body
    await move(from, to).finally(() => (isLoaded = false))
    await load
    const beyond = await follow(before.next)

    service = stack.use(await start(to))
    expect(await answers()).toEqual(expected)
    expect((await service.as(owner).post('/v1/tasks', { name: 'a' }, KEY)).body).toEqual(task)
    expectProblem(await service.as(revoked).get('/v1/me'), 401, 'unauthenticated')
    expectProblem(await service.as(narrow).get('/v1/bookmarks'), 403, 'forbidden')

    // Each record has its event, once. A follower that was ahead of the snapshot misses no new one.
    const fresh = await write()
    const after = await follow(before.next)
    ;[from, cursor, seen] = [to, after.next, [...seen, ...before.items, ...after.events]]
    const stored = await service.as(writer).all('/v1/tasks?limit=100')
    expect(seen.map(({ recordId }) => recordId).sort()).toEqual(stored.map(({ id }) => id).sort())
    expect(beyond.events.length, 'writes went on after the snapshot').toBeGreaterThan(
      after.events.length - 1,
    )
    expect((await follow(beyond.next)).events).toMatchObject([{ record: fresh }])
  }

  const clock = createClock()
  service = stack.use(await start(from, clock))
  await service.engine.webhooks.runDue()
  expect(receiver.events()).toEqual(seen)
  expect(await service.as(writer).all(`${hook.deliveries}?limit=100`)).toHaveLength(seen.length)
  await service.engine.worker.runDue()
  expect(announced).toEqual([])
  clock.advance({ days: 1 })
  await service.engine.worker.runDue()
  expect(announced).toEqual([offer.id])
  expect((await service.as(owner).get(`/v1/offers/${offer.id}`)).body.state).toBe('lapsed')
  expect(await query(from, 'select code from records.offers')).toEqual([{ code: 'write-only' }])
}

/** Node 20 has no AsyncDisposableStack. */
class Stack {
  #held: AsyncDisposable[] = []
  use = <T extends AsyncDisposable>(resource: T) => (this.#held.push(resource), resource)
  async [Symbol.asyncDispose]() {
    for (const resource of this.#held) await resource[Symbol.asyncDispose]()
  }
}
