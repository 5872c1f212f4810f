import { randomUUID } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { expectInvalid, expectProblem, tally, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService())
const [owner, reviewer, stranger] = await times(3, service.user)

const newTask = async (user = owner) =>
  `/v1/tasks/${(await user.create('tasks', { name: 'a' })).id}`

async function inReview(by = reviewer) {
  const path = `/v1/documents/${(await owner.create('documents', { title: 'a' })).id}`
  expect((await owner.post(`${path}/submit`, { reviewer: by.id })).status).toBe(200)
  return path
}

describe('tasks', () => {
  test('carry the data of their state', async () => {
    const path = await newTask()
    const { startedAt } = (await owner.post(`${path}/start`)).body.stateData
    const completed = await owner.post(`${path}/complete`, {})

    expect(Math.abs(Date.parse(startedAt) - Date.now())).toBeLessThan(30_000)
    expect(completed.body).toMatchObject({
      state: 'complete',
      version: 3,
      stateData: { startedAt, completedAt: expect.any(String) },
    })
    expect(completed.headers.get('etag')).toBe('"3"')
    expect((await owner.post(`${path}/reopen`)).body.stateData).toEqual({})
  })

  test('refuse an illegal move, a stale version, stray input and a state given as a field', async () => {
    const path = await newTask()

    expectProblem(await owner.post(`${path}/complete`), 409, 'illegal_transition', {
      state: 'new',
      allowed: ['start'],
    })
    expectProblem(
      await owner.post(`${path}/start`, {}, { 'if-match': '"2"' }),
      412,
      'version_mismatch',
    )
    expectInvalid(await owner.post(`${path}/start`, { startedAt: 'now' }), '/startedAt')
    expectInvalid(await owner.patch(path, { state: 'complete' }), '/state')
    expectInvalid(await owner.post('/v1/tasks', { name: 'a', stateData: {} }), '/stateData')
  })

  test('let one of fifty concurrent attempts at a transition through', async () => {
    const path = await newTask()

    expect(tally(await times(50, () => owner.post(`${path}/start`)))).toEqual({ 200: 1, 409: 49 })
  })

  test('cannot be put in an unknown state even by SQL', async () => {
    await newTask()
    await expect(service.database.sql(`update records.tasks set state = 'lost'`)).rejects.toThrow(
      'tasks.state.check',
    )
  })
})

describe('documents', () => {
  test("a reviewer's decision moves the record out of their sight, and is still answered", async () => {
    const path = await inReview()
    const decided = await reviewer.post(`${path}/decide`, { approve: true })

    expect(decided.body).toMatchObject({
      state: 'published',
      owner: owner.id,
      stateData: { approvedBy: reviewer.id },
    })
    expectProblem(await reviewer.get(path), 404, 'not_found')
  })

  test("the reviewer finds it under assigned=true, and the rest is the owner's", async () => {
    const busy = await service.user()
    const path = await inReview(busy)

    expect(await busy.all('/v1/documents?assigned=true')).toEqual([(await busy.get(path)).body])
    expect(await busy.all('/v1/documents')).toEqual([])
    for (const answer of [
      await busy.patch(path, { title: 'b' }),
      await busy.delete(path),
      await busy.post(`${path}/withdraw`),
    ]) {
      expectProblem(answer, 403, 'forbidden')
    }
    expectProblem(await owner.post(`${path}/decide`, { approve: true }), 403, 'forbidden')
    expectProblem(await stranger.post(`${path}/comment`, { text: 'a' }), 404, 'not_found')
    expectProblem(await owner.patch(path, { title: 'b' }), 409, 'not_editable')
  })

  test('the reviewer must be a user, and may be the owner', async () => {
    const { id } = await owner.create('documents', { title: 'a' })

    expectProblem(
      await owner.post(`/v1/documents/${id}/submit`, { reviewer: randomUUID() }),
      422,
      'unknown_reference',
    )
    expect(
      (await owner.post(`${await inReview(owner)}/decide`, { approve: false })).body.state,
    ).toBe('draft')
  })

  test('fifty concurrent comments lose none', async () => {
    const path = await inReview()
    const answers = await times(50, (n) =>
      (n % 2 ? owner : reviewer).post(`${path}/comment`, { text: `${n}` }),
    )
    const { comments } = (await owner.get(path)).body.stateData

    expect(tally(answers)).toEqual({ 200: 50 })
    expect(new Set(comments.map(({ text }) => text)).size).toBe(50)
    for (const { text, author } of comments) expect(author).toBe(text % 2 ? owner.id : reviewer.id)
  })
})

describe('a row that fits no state', async () => {
  const user = await service.user()
  const [first, broken, last] = [await newTask(user), await newTask(user), await newTask(user)]
  const id = broken.split('/').at(-1)
  await service.database.sql(`update records.tasks set state = 'inProgress' where id = $1`, [id])
  const reason = expect.stringContaining('`startedAt` is required')

  test('is a problem that names the record and the reason', async () => {
    expectProblem(await user.get(broken), 500, 'invalid_record', { recordId: id, reason })
    expectProblem(await user.post(`${broken}/complete`), 500, 'invalid_record')
  })

  test('is named by a list that serves the others, even when it fills a page', async () => {
    const { body } = await user.get('/v1/tasks')

    expect(body.invalid).toEqual([{ id, reason }])
    expect(body.items).toEqual([(await user.get(last)).body, (await user.get(first)).body])
    expect(await user.all('/v1/tasks?limit=1')).toEqual(body.items)
  })

  test('can be deleted', async () => {
    expect((await user.delete(broken)).status).toBe(204)
    expectProblem(await user.get(broken), 404, 'not_found')
    expect((await user.get('/v1/tasks')).body).not.toHaveProperty('invalid')
  })
})

describe('/v1/machines', () => {
  test('describes states and actions', async () => {
    const { body } = await owner.get('/v1/machines/documents')

    expect(body.initial).toBe('draft')
    expect(body.states[1]).toMatchObject({ name: 'review', editable: false, assignee: 'reviewer' })
    expect(body.actions[3]).toMatchObject({
      name: 'decide',
      from: ['review'],
      to: ['published', 'draft'],
      by: ['assignee'],
    })
    expectProblem(await owner.get('/v1/machines/bookmarks'), 404, 'not_found')
  })

  test('draws them', async () => {
    const svg = await owner.get('/v1/machines/documents?format=svg')

    expect(svg.headers.get('content-type')).toBe('image/svg+xml')
    expect(svg.text).toMatch(/>withdraw, decide<[^]*>comment<[^]*>published</)
    expect(svg.text).not.toMatch(/NaN|undefined/)
    expect((await owner.get('/v1/machines/tasks?format=mermaid')).text).toBe(`stateDiagram-v2
  [*] --> new
  new --> inProgress: start
  inProgress --> complete: complete
  inProgress --> new: reopen
  complete --> new: reopen
`)
  })
})
