import { randomUUID } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { sweep } from '../../db/retention.ts'
import { storeFor } from '../../db/store/methods.ts'
import { eventTypes, matchEvent } from '../../index.ts'
import { documents } from '../../resources/index.ts'
import { expectInvalid, expectProblem, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService())

const feed = async (user, query = '') => (await user.get(`/v1/events?${query}`)).body
const typesIn = async (user, query = '') => (await feed(user, query)).items.map(({ type }) => type)

test('every change has an event, whatever caused it, and a refused one has none', async () => {
  const user = await service.user()
  const thread = await user.create('threads', { title: 'a' })
  await user.post('/v1/batch', {
    operations: [{ op: 'create', resource: 'comments', body: { threadId: thread.id, body: 'a' } }],
  })
  await user.patch(`/v1/threads/${thread.id}`, { title: 'stale' }, { 'if-match': '"1"' })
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
