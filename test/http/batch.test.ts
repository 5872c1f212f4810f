import { randomUUID } from 'node:crypto'
import { expect, test } from 'vitest'
import { expectInvalid, expectProblem } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService())

const batch = (user, ...operations: unknown[]) => user.post('/v1/batch', { operations })
const newTask = { op: 'create', resource: 'tasks', body: { name: 'a' }, as: 'task' }
const onTask = (op: string, more = {}) => ({ op, resource: 'tasks', id: { $ref: 'task' }, ...more })

test('runs every kind of operation in order, each able to refer to an earlier one', async () => {
  const { body } = await batch(
    await service.user(),
    { op: 'create', resource: 'threads', body: { title: 'a' }, as: 'thread' },
    {
      op: 'create',
      resource: 'comments',
      body: { threadId: { $ref: 'thread' }, body: 'two\nlines' },
    },
    { op: 'read', resource: 'threads', id: { $ref: 'thread' } },
    newTask,
    onTask('start', { version: 1 }),
    onTask('update', { body: { priority: 0 } }),
    onTask('delete', { version: 3 }),
  )

  expect(body.results).toMatchObject([
    { commentCount: 0 },
    { threadId: body.results[0].id, body: 'two\nlines' },
    { commentCount: 1 },
    { state: 'new' },
    { state: 'inProgress' },
    { priority: 0 },
    null,
  ])
})

test.each([
  [onTask('complete'), 409, 'illegal_transition'],
  [onTask('update', { version: 2, body: {} }), 412, 'version_mismatch'],
  [onTask('read', { id: randomUUID() }), 404, 'not_found'],
  [
    { op: 'create', resource: 'comments', body: { threadId: randomUUID(), body: 'a' } },
    422,
    'unknown_reference',
  ],
])('failure %# undoes all, and says which operation it was', async (operation, status, code) => {
  const user = await service.user()

  expectProblem(await batch(user, newTask, operation), status, code, { operation: 1 })
  expect(await user.all('/v1/tasks')).toEqual([])
})

test.each([
  [5, ''],
  [onTask('fly'), '/op'],
  [onTask('read', { resource: 'users' }), '/resource'],
  [onTask('read', { id: { $ref: 'later' } }), '/id'],
  [onTask('read', { resource: 'threads' }), '/id'],
  [onTask('read', { id: undefined }), '/id'],
  [onTask('delete', { body: {} }), '/body'],
  [onTask('update', { body: { name: { $ref: 'task' } } }), '/body/name'],
  [{ ...newTask, id: randomUUID() }, '/id'],
  [newTask, '/as'],
])('bad operation %# is pointed at', async (operation, pointer) => {
  const answer = await batch(service.admin, newTask, operation)

  expectInvalid(answer, `/operations/1${pointer}`)
  expect(answer.body.operation).toBe(1)
})

test('scopes bind each operation and each result', async () => {
  const writer = await (await service.user()).scoped('tasks:create')

  expectProblem(await batch(writer, newTask, onTask('read')), 403, 'forbidden', { operation: 1 })
  expect((await batch(writer, newTask)).body.results[0]).not.toHaveProperty('name')
})

test('takes from none to 1,000 operations', async () => {
  const many = (count: number) =>
    batch(service.admin, ...Array(count).fill({ ...newTask, as: undefined }))

  expect((await many(0)).body).toEqual({ results: [] })
  expect((await many(1000)).body.results).toHaveLength(1000)
  expectProblem(await many(1001), 400, 'invalid_request', {
    detail: expect.stringContaining('1000'),
  })
})
