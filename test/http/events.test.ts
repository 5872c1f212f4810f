import { randomUUID } from 'node:crypto'
import { describe, expect, inject, test } from 'vitest'
import { feedFor } from '../../db/feed/user-feed.ts'
import { sweep } from '../../db/retention.ts'
import { storeFor } from '../../db/store/methods.ts'
import { eventTypes, matchEvent } from '../../index.ts'
import { documents } from '../../resources/index.ts'
import { query } from '../support/database.ts'
import { expectInvalid, expectProblem, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService({ env: { CORS_ORIGINS: 'https://app.example' } }))

const feed = async (user, query = '') => (await user.get(`/v1/events?${query}`)).body
const typesIn = async (user, query = '') => (await feed(user, query)).items.map(({ type }) => type)

/** The headers of an answer, and the first of its body. */
async function firstOf({ token }, query: string, more = {}) {
  const { status, headers, body } = await fetch(`${service.address}/v1/events?${query}`, {
    headers: { authorization: `Bearer ${token}`, accept: 'text/event-stream', ...more },
  })
  for await (const chunk of body) return { status, headers, text: Buffer.from(chunk).toString() }
}

test('a request, a batch, a hook and a cascade each leave their events, and a refused change none', async () => {
  const user = await service.user()
  const thread = await user.create('threads', { title: 'a' })
  await user.post('/v1/batch', {
    operations: [{ op: 'create', resource: 'comments', body: { threadId: thread.id, body: 'a' } }],
  })
  const stale = await user.patch(
    `/v1/threads/${thread.id}`,
    { title: 'stale' },
    { 'if-match': '"1"' },
  )
  expectProblem(stale, 412, 'version_mismatch')
  await user.delete(`/v1/threads/${thread.id}`)
  const { items } = await feed(user)

  expect(items.map(({ type }) => type)).toEqual([
    'threads.created',
    'comments.created',
    'threads.updated',
    'comments.deleted',
    'threads.deleted',
  ])
  expect(items[0]).toEqual({
    id: expect.any(String),
    type: 'threads.created',
    recordId: thread.id,
    actor: user.id,
    at: thread.created,
    record: thread,
  })
  expect(items[4].record).toMatchObject({ title: 'a', commentCount: 1 })
  expect(await typesIn(await service.user())).toEqual([])
})

describe('the feed', async () => {
  const user = await service.user()
  const task = await user.create('tasks', { name: 'a' })
  await user.post(`/v1/tasks/${task.id}/start`)
  await user.create('threads', { title: 'a' })

  test('pages, and always gives a cursor to go on from', async () => {
    const first = await feed(user, 'limit=2')
    const second = await feed(user, `after=${first.next}`)

    expect([first.items.length, second.items.length]).toEqual([2, 1])
    expect([...first.items, ...second.items]).toEqual((await feed(user)).items)
    expect(await feed(user, `after=${second.next}`)).toEqual({ items: [], next: second.next })
  })

  test('filters by prefix, and by what the token may read', async () => {
    const narrow = await user.scoped('threads:read', 'tasks:create')

    expect(await typesIn(user, 'type=tasks')).toEqual(['tasks.created', 'tasks.action.start'])
    expect(await typesIn(user, 'type=tasks.action.')).toEqual(['tasks.action.start'])
    expect(await typesIn(narrow)).toEqual(['threads.created'])
    expectProblem(await narrow.get('/v1/events?type=tasks'), 403, 'forbidden')
    expectProblem(await narrow.get(`/v1/tasks/${task.id}/history`), 403, 'forbidden')
    expectInvalid(await user.get('/v1/events?type=taks'), '/type')
    expectInvalid(await user.get('/v1/events?after=-1'), '/after')
  })

  test.each([
    ['text/event-stream', 'text/event-stream'],
    ['application/json, Text/Event-Stream', 'text/event-stream'],
    ['*/*;q=0.1, text/event-stream; q=0.2', 'text/event-stream'],
    ['*/*', 'application/json'],
    ['text/event-stream;q=0', 'application/json'],
    ['text/event-stream;q=0.5, application/*', 'application/json'],
  ])('answers Accept: %s with %s, and says that it varies', async (accept, type) => {
    const { headers } = await firstOf(user, '', { accept })

    expect(headers.get('content-type')).toContain(type)
    expect(headers.get('vary')).toContain('Accept')
  })

  test('keeps what CORS varies on', async () => {
    expect((await user.get('/v1/events')).headers.get('vary')).toBe('Origin, Accept')
  })
})

test("two writes that commit out of order are both seen, and delay no one else's feed", async () => {
  const [user, other] = await times(2, service.user)
  const { engine } = service
  const slow = engine.begin('write', user.id)
  await storeFor(slow.session, engine.tables.get('tasks')).create({ name: 'slow' })
  await user.create('tasks', { name: 'quick' })
  await other.create('tasks', { name: 'unrelated' })

  const early = await feed(user)
  expect(early.items).toEqual([])
  expect(await typesIn(other)).toEqual(['tasks.created'])
  await slow.commit()
  expect((await feed(user, `after=${early.next}`)).items.map(({ record }) => record.name)).toEqual([
    'slow',
    'quick',
  ])
})

test('an assignee sees the events of the current assignment, while it lasts', async () => {
  const [owner, reviewer] = await times(2, service.user)
  const path = `/v1/documents/${(await owner.create('documents', { title: 'a' })).id}`
  const seenBy = async (user) => {
    const history = await user.all(`${path}/history?limit=1`)
    expect((await feed(user)).items).toEqual(history)
    return history.map(
      ({ type, actor }) =>
        `${type.split('.').at(-1)} by ${actor === owner.id ? 'owner' : 'reviewer'}`,
    )
  }
  await owner.post(`${path}/submit`, { reviewer: reviewer.id })
  await reviewer.post(`${path}/decide`, { approve: false })
  expectProblem(await reviewer.get(`${path}/history`), 404, 'not_found')
  await owner.post(`${path}/submit`, { reviewer: reviewer.id })
  await reviewer.post(`${path}/comment`, { text: 'a' })

  expect(await seenBy(reviewer)).toEqual(['submit by owner', 'comment by reviewer'])
  await owner.delete(path)
  expect(await typesIn(reviewer)).toEqual([])
  expect(await seenBy(owner)).toEqual([
    'created by owner',
    'submit by owner',
    'decide by reviewer',
    'submit by owner',
    'comment by reviewer',
    'deleted by owner',
  ])
  expectProblem(await owner.get(`/v1/documents/${randomUUID()}/history`), 404, 'not_found')
})

test('after 30 days events go, and a cursor that has missed some is 410', async () => {
  const user = await service.user()
  const old = await times(2, () => user.create('tasks', { name: 'old' }))
  await user.create('tasks', { name: 'recent' })
  const [first, second, third] = (await feed(user)).items
  await service.database.sql(
    `update typestate.events set at = now() - interval '30 days' + (id - $2) * interval '1 hour' where owner = $1`,
    [user.id, second.id],
  )
  await sweep(service.database.url)

  expectProblem(await user.get(`/v1/events?after=${first.id}`), 410, 'cursor_expired')
  expectProblem(
    await user.get(`/v1/events?after=${first.id}`, { accept: 'text/event-stream' }),
    410,
    'cursor_expired',
  )
  for (const query of ['', `after=${second.id}`])
    expect((await feed(user, query)).items).toMatchObject([{ id: third.id }])
  expect(await user.all(`/v1/tasks/${old[0].id}/history`)).toEqual([])
  // As a client would hold after the database was restored from a backup.
  expectProblem(await user.get('/v1/events?after=999999999'), 410, 'cursor_expired')
})

test("an assignee's cursor that has missed some is 410 too", async () => {
  const [owner, reviewer] = await times(2, service.user)
  const { next } = await feed(reviewer)
  const { id } = await owner.create('documents', { title: 'a' })
  await owner.post(`/v1/documents/${id}/submit`, { reviewer: reviewer.id })
  const [assigned] = (await feed(reviewer)).items
  await service.database.sql(
    `update typestate.events set at = at - interval '31 days' where owner = $1`,
    [owner.id],
  )
  await owner.post(`/v1/documents/${id}/comment`, { text: 'recent' })
  await sweep(service.database.url)

  expectProblem(await reviewer.get(`/v1/events?after=${next}`), 410, 'cursor_expired')
  for (const query of ['', `after=${assigned.id}`])
    expect(await typesIn(reviewer, query)).toEqual(['documents.action.comment'])
})

test('the stored events of an action that is gone are still delivered, and can be asked for', async () => {
  const user = await service.user()
  const task = await user.create('tasks', { name: 'a' })
  await user.post(`/v1/tasks/${task.id}/start`)
  await service.database.sql(
    `update typestate.events set type = 'tasks.action.begin' where owner = $1 and type = 'tasks.action.start'`,
    [user.id],
  )

  expect(await typesIn(user)).toEqual(['tasks.created', 'tasks.action.begin'])
  for (const type of ['tasks.action', 'tasks.action.begin'])
    expect(await typesIn(user, `type=${type}`)).toEqual(['tasks.action.begin'])
  expect(await typesIn(await user.scoped('threads:read'))).toEqual([])
  expectInvalid(await user.get('/v1/events?type=tasks.action.begun'), '/type')
})

test('a heartbeat moves the cursor of a stream that matches nothing, so that it does not expire', async () => {
  const user = await service.user()
  await times(2, () => user.create('tasks', { name: 'a' }))
  const [first, last] = (await feed(user)).items

  const { text } = await firstOf(user, `type=threads&after=${first.id}`)
  expect(text).toBe(`id: ${last.id}\n:\n\n`)
  await service.database.sql(
    `update typestate.events set at = at - interval '31 days' where owner = $1`,
    [user.id],
  )
  await sweep(service.database.url)
  const resumed = (id: string) =>
    firstOf(user, `type=threads&after=${first.id}`, { 'last-event-id': id })
  expect([(await resumed(first.id)).status, (await resumed(last.id)).status]).toEqual([410, 200])
})

test('follow() tells of an error that lasts, and goes on when it is over', async () => {
  const user = await service.user()
  const task = await user.create('tasks', { name: 'a' })
  const { engine, database, log } = service
  const admit = (allowed: boolean) =>
    query(inject('serverUrl'), `alter database ${database.name} allow_connections ${allowed}`)
  await admit(false)
  await database.disconnectAll()
  const following = feedFor(engine, engine.reader(user.id)).follow()
  const first = following.next()

  try {
    await expect
      .poll(() => log.join(), { timeout: 20_000 })
      .toContain('follow() cannot read the feed')
  } finally {
    await admit(true)
  }
  expect((await first).value).toMatchObject({ recordId: task.id })
  await following.return()
})

test('an event is matched by its path, with the nearest catch-all for the rest', () => {
  const cases = {
    documents: { action: { submit: () => 'submit', _: () => 'action' }, _: () => 'document' },
    tasks: () => 'task',
    _: () => 'other',
  }
  const { action, created } = eventTypes(documents)
  const types = [
    action.submit,
    action.decide,
    created,
    'tasks.action.start',
    'from.a.newer.service',
  ]

  expect(types.map((type) => matchEvent({ type }).with(cases))).toEqual([
    'submit',
    'action',
    'document',
    'task',
    'other',
  ])
  expect(() => matchEvent({ type: created }).with({ tasks: () => 1 })).toThrow(
    'No case handles the event documents.created',
  )
})
