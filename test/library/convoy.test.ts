import { setTimeout } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { Query } from '../../db/sql/query.ts'
import { sql } from '../../db/sql/sql.ts'
import { storeFor } from '../../db/store/methods.ts'
import { createDatabase } from '../support/database.ts'
import { times } from '../support/http.ts'
import { startProxy } from '../support/proxy.ts'
import { kept, startInstance } from '../support/service.ts'

const database = kept(await createDatabase())
const proxy = kept(await startProxy(database.url))
const { engine, user } = kept(await startInstance(proxy.url))
const people = await times(6, user)

const bookmarksOf = ({ id }, session = engine.writer(id)) =>
  storeFor(session, engine.tables.get('bookmarks'))
const anyUrl = () => `https://example.org/${crypto.randomUUID()}`
const count = async (table: string, where: string) =>
  (await database.sql(`select from ${table} where ${where}`)).length

test('statements of the same moment share a transaction, and each sees only its own user', async () => {
  for (const each of people) await each.create('tasks', { name: each.id })
  const query = Query.select([sql`name`, sql`transaction_timestamp()`], sql`records.tasks`)

  // On a busy machine a convoy can be too slow to keep, and its riders go alone.
  const transactions = async () => {
    const results = await Promise.all(people.map(({ id }) => engine.reader(id).run(query)))
    expect(results.map((rows) => rows.map(([name]) => name))).toEqual(people.map(({ id }) => [id]))
    return new Set(results.map(([[, started]]) => started)).size
  }
  await expect.poll(transactions, { timeout: 20_000 }).toBe(1)
})

test('one that fails costs the others nothing, and none is done twice', async () => {
  const url = anyUrl()
  await bookmarksOf(people[3]).create({ url })
  const outcomes = await Promise.allSettled(people.map((each) => bookmarksOf(each).create({ url })))

  expect(outcomes.map(({ reason }) => reason?.code ?? 'stored')).toEqual(
    people.map((_, n) => (n === 3 ? 'already_exists' : 'stored')),
  )
  expect(await count('records.bookmarks', `url = '${url}'`)).toBe(6)
  expect(await count('typestate.events', `record like '%${url}%'`)).toBe(6)
})

test('one that waits for a lock does not hold the others up', async () => {
  const [ada, bob] = people
  const { id } = await bookmarksOf(ada).create({ url: anyUrl() })
  const holder = engine.begin('write', ada.id)
  await bookmarksOf(ada, holder.session).update(id, { title: 'first' })
  const waiting = bookmarksOf(ada).update(id, { title: 'second' })

  await bookmarksOf(bob).create({ url: anyUrl() })
  await holder.commit()
  expect(await waiting).toMatchObject({ title: 'second', version: 3 })
})

test('when the answer is lost, the writes are not run again', async () => {
  await setTimeout(1100) // Sharing is paused for a second after a wait.
  const threads = ({ id }) => storeFor(engine.writer(id), engine.tables.get('threads'))
  await Promise.all(people.map((each) => threads(each).create({ title: 'warm' })))
  proxy.deaf = true
  const outcomes = Promise.allSettled(people.map((each) => threads(each).create({ title: 'lost' })))
  await expect
    .poll(() => count('records.threads', `title = 'lost'`), { timeout: 4000 })
    .toBeGreaterThan(0)
  proxy.cut()
  proxy.deaf = false

  expect((await outcomes).map(({ reason }) => reason?.code)).toEqual(
    people.map(() => 'unavailable'),
  )
  expect(await count('records.threads', `title = 'lost'`)).toBeLessThanOrEqual(6)
})
