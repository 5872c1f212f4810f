import { randomUUID } from 'node:crypto'
import { expect, test } from 'vitest'
import { expectProblem, tally, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { workOf } from '../support/work.ts'

const service = kept(await startService())
const user = await service.user()

async function threadWith(count: number) {
  const { id } = await user.create('threads', { title: 'a' })
  const comments = await times(count, () => user.create('comments', { threadId: id, body: 'a' }))
  return { id, comments, path: `/v1/threads/${id}` }
}

test('commentCount is exact after concurrent creates and deletes', async () => {
  const { id, comments, path } = await threadWith(20)
  const answers = await Promise.all([
    times(30, () => user.post('/v1/comments', { threadId: id, body: 'b' })),
    times(30, (n) => user.delete(`/v1/comments/${comments[n % 15].id}`)),
  ])

  expect(tally(answers.flat())).toEqual({ 201: 30, 204: 15, 404: 15 })
  expect((await user.get(path)).body.commentCount).toBe(35)
  expect(await user.all(`/v1/comments?threadId=${id}`)).toHaveLength(35)
})

test('deleting a thread amid changes to its comments leaves none, and never deadlocks', async () => {
  for (let round = 0; round < 8; round++) {
    const { id, comments, path } = await threadWith(6)
    const answers = await times(13, (n) => {
      if (n === round) return user.delete(path)
      return n % 2
        ? user.delete(`/v1/comments/${comments[n >> 1].id}`)
        : user.post('/v1/comments', { threadId: id, body: 'b' })
    })

    expect(answers[round].status).toBe(204)
    for (const { status } of answers) expect([201, 204, 404, 422]).toContain(status)
    expect(await user.all(`/v1/comments?threadId=${id}`)).toEqual([])
  }
  // A retry would hide one, so ask PostgreSQL. It publishes a connection's counters as it ends.
  await service.database.disconnectAll()
  const counted = await service.database.sql(
    'select deadlocks::int from pg_stat_database where datname = current_database()',
  )
  expect(counted).toEqual([{ deadlocks: 0 }])
})

test('ten times the comments take about ten times the work to import, each with its count', async () => {
  const caller = await service.user()
  const pagesFor = async (count: number) => {
    const { id } = await caller.create('threads', { title: 'a' })
    const rows = Array(count).fill({ threadId: id, body: 'a' })
    const { pages } = await workOf(service.database, () => caller.post('/v1/comments/import', rows))
    const { body } = await caller.get(`/v1/threads/${id}`)
    expect(body).toMatchObject({ commentCount: count, version: count + 1 })
    return pages
  }
  const [few, many] = [await pagesFor(100), await pagesFor(1000)]
  expect(many / few).toBeLessThan(12)

  const { body } = await caller.get('/v1/events?limit=201')
  expect(body.items.slice(1).map(({ type, record }) => record.commentCount ?? type)).toEqual(
    Array.from({ length: 100 }, (_, n) => ['comments.created', n + 1]).flat(),
  )
})

test('a stale delete of a thread leaves its comments', async () => {
  const { id, path } = await threadWith(2)

  expectProblem(await user.delete(path, { 'if-match': '"1"' }), 412, 'version_mismatch')
  expect(await user.all(`/v1/comments?threadId=${id}`)).toHaveLength(2)
})

test("a token for comments alone still moves the thread's count", async () => {
  const { id, path } = await threadWith(0)
  await (await user.scoped('comments:create')).create('comments', { threadId: id, body: 'a' })

  expect((await user.get(path)).body.commentCount).toBe(1)
})

test("the dashboard counts the caller's records, and needs the scopes of its capabilities", async () => {
  const caller = await service.user()
  const [task] = await times(3, () => caller.create('tasks', { name: 'a' }))
  await caller.post(`/v1/tasks/${task.id}/start`)
  await caller.create('threads', { title: 'a' })

  expect((await (await caller.scoped('*:read')).get('/v1/dashboard')).body).toEqual({
    bookmarks: { total: 0 },
    tasks: { total: 3, states: { new: 2, inProgress: 1, complete: 0 } },
    documents: { total: 0, states: { draft: 0, review: 0, published: 0, archived: 0 } },
    threads: { total: 1 },
    comments: { total: 0 },
  })
  expectProblem(await (await caller.scoped('tasks:read')).get('/v1/dashboard'), 403, 'forbidden')
})

test("a newcomer's import looks up the ids in its file without reading all that it has stored", async () => {
  await using fresh = await startService({ env: { DATABASE_PREPARE: 'false' } })
  const importThreads = async (count: number) => {
    const rows = Array.from({ length: count }, () => ({ id: randomUUID(), title: 'a' }))
    expect((await (await fresh.user()).post('/v1/threads/import', rows)).body.created).toBe(count)
  }
  await importThreads(400)
  await fresh.database.sql('analyze records.threads')

  const { pages } = await workOf(fresh.database, () => importThreads(8000))
  expect(pages / 8000).toBeLessThan(15)
})
