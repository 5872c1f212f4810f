import { describe, expect, test } from 'vitest'
import { NOBODY } from '../../src/access/standing.ts'
import { Query } from '../../db/sql/query.ts'
import { sql } from '../../db/sql/sql.ts'
import { roles } from '../support/database.ts'
import { times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

// These queries go where a store's go, but without the owner predicate that a store adds.
const TASKS = sql`records.tasks`
const everyTask = Query.select([sql`name`], TASKS)
const anything = sql`true`

describe.each(roles)('when DATABASE_URL names a %s', async (role) => {
  const service = kept(await startService({ role, env: { DATABASE_POOL_SIZE: '1' } }))
  const { engine } = service
  const [ada, eve] = await times(2, service.user)
  await ada.create('tasks', { name: "ada's" })
  await eve.create('tasks', { name: "eve's" })

  test("PostgreSQL hides other users' rows, in one statement and in a long transaction", async () => {
    for (const session of [engine.reader(eve.id), engine.writer(eve.id)]) {
      expect(await session.run(everyTask)).toEqual([["eve's"]])
      expect(await session.atomically((tx) => tx.run(everyTask))).toEqual([["eve's"]])
    }
    const owners = await engine
      .reader(eve.id)
      .run(Query.select([sql`distinct owner`], sql`typestate.tokens`))
    expect(owners).toEqual([[eve.id]])
  })

  test('it keeps them from being changed, and rows from being given away', async () => {
    const writer = engine.writer(eve.id)
    const update = (column, value) =>
      Query.update(TASKS, [[column, value]])
        .where(anything)
        .returning([sql`name`])

    expect(await writer.run(update(sql`priority`, sql`0`))).toEqual([["eve's"]])
    await expect(writer.run(update(sql`owner`, sql`${ada.id}`))).rejects.toThrow(
      'row-level security',
    )
  })

  test('a reused connection with no user sees no rows, and raises no error', async () => {
    await engine.reader(ada.id).run(everyTask)
    expect(await engine.reader(NOBODY).run(everyTask)).toEqual([])
  })

  test('it refuses a write that is cast on to the read pool', async () => {
    const reader = engine.reader(eve.id)
    const remove = Query.delete(TASKS).where(anything)

    await expect(reader.run(remove)).rejects.toMatchObject({ cause: { code: '25006' } })
    await expect(reader.atomically((tx) => tx.run(remove))).rejects.toMatchObject({
      cause: { code: '25006' },
    })
  })

  test('an assignee can see a row only while its state names them, and can never write it', async () => {
    const { id } = await ada.create('documents', { title: 'a' })
    const documents = sql`records.documents`
    const seen = () => engine.reader(eve.id).run(Query.select([sql`id`], documents))

    expect(await seen()).toEqual([])
    await ada.post(`/v1/documents/${id}/submit`, { reviewer: eve.id })
    expect(await seen()).toEqual([[id]])
    for (const write of [
      Query.delete(documents),
      Query.update(documents, [[sql`title`, sql`'b'`]]),
    ])
      expect(await engine.writer(eve.id).run(write.where(anything).returning([sql`id`]))).toEqual(
        [],
      )
    await ada.post(`/v1/documents/${id}/withdraw`)
    expect(await seen()).toEqual([])
  })
})

test('a query binds its values, and a cast cannot make a delete run without a where', () => {
  const hostile = "'; drop table tasks; --"

  expect(everyTask.where(sql`name = ${hostile}`).compile()).toEqual({
    text: 'select name from records.tasks where (name = $1)',
    values: [hostile],
  })
  expect(() => Query.delete(TASKS).compile()).toThrow('has no where')
})
