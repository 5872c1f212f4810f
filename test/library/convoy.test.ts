import { setTimeout } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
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

/**
 * Repeats `attempt` until its first trip carries all `riders`. Convoys are paused for a second
 * after any slow statement, and on a busy machine that can be any statement.
 */
async function inConvoy(riders: { id: string }[], attempt: () => Promise<unknown>) {
  for (let tries = 0; tries < 20; tries++) {
    proxy.sent.length = 0
    await attempt()
    if (proxy.sent.some((trip) => riders.every(({ id }) => trip.includes(id)))) return
    await setTimeout(1100)
  }
  throw new Error('No convoy formed.')
}

test('statements of the same moment share a transaction, and each sees only its own user', async () => {
  for (const each of people) await each.create('tasks', { name: each.id })
  const query = Query.select([sql`name`, sql`transaction_timestamp()`], sql`records.tasks`)

  // On a busy machine a convoy can be too slow to keep, and its riders go alone.
  const transactions = async () => {
    const results = await Promise.all(people.map(({ id }) => engine.reader(id).run(query)))
    expect(results.map((rows) => rows.map(([name]) => name))).toEqual(people.map(({ id }) => [id]))
    return new Set(results.map(([[, started]]) => started)).size
  }
  await expect.poll(transactions, { timeout: 20_000, interval: 300 }).toBe(1)
})

test('one that fails costs the others nothing, and none is done twice', () =>
  inConvoy(people, async () => {
    const url = anyUrl()
    await bookmarksOf(people[3]).create({ url })
    const outcomes = await Promise.allSettled(
      people.map((each) => bookmarksOf(each).create({ url })),
    )

    expect(outcomes.map(({ reason }) => reason?.code ?? 'stored')).toEqual(
      people.map((_, n) => (n === 3 ? 'already_exists' : 'stored')),
    )
    expect(await count('records.bookmarks', `url = '${url}'`)).toBe(6)
    expect(await count('typestate.events', `record like '%${url}%'`)).toBe(6)
  }))

test('one that waits for a lock does not hold the others up', () =>
  inConvoy(people.slice(0, 2), async () => {
    const [ada, bob] = people
    const { id } = await bookmarksOf(ada).create({ url: anyUrl() })
    const holder = engine.begin('write', ada.id)
    await bookmarksOf(ada, holder.session).update(id, { title: 'first' })
    const waiting = bookmarksOf(ada).update(id, { title: 'second' })

    await bookmarksOf(bob).create({ url: anyUrl() })
    await holder.commit()
    expect(await waiting).toMatchObject({ title: 'second', version: 3 })
  }))

describe('the writes are not run again', () => {
  const createThreads = (title: string) =>
    Promise.allSettled(
      people.map(({ id }) =>
        storeFor(engine.writer(id), engine.tables.get('threads')).create({ title }),
      ),
    )

  /** Has a convoy commit unheard, and then lets `fail` tell the service something else. */
  async function failAfterCommit(fail: () => void) {
    for (let tries = 0; tries < 10; tries++) {
      await inConvoy(people, () => createThreads('warm'))
      const title = crypto.randomUUID()
      const stored = () => count('records.threads', `title = '${title}'`)
      proxy.deaf = true
      const outcomes = createThreads(title)
      for (let looks = 0; looks < 20 && !(await stored()); looks++) await setTimeout(50)
      const trips = proxy.sent.filter((trip) => trip.includes(title))
      const asOne = trips.length === 1 && (await stored()) === people.length
      proxy.deaf = false
      fail()
      const codes = (await outcomes).map(({ reason }) => reason?.code)
      if (asOne) return { codes, stored: await stored() }
    }
    throw new Error('No convoy committed.')
  }
  const unavailable = { codes: people.map(() => 'unavailable'), stored: people.length }

  test('when the answer is lost', async () => {
    expect(await failAfterCommit(proxy.cut)).toEqual(unavailable)
  })

  test.each([
    ['FATAL', '53200'],
    ['FATAL', '58030'],
    ['PANIC', 'XX000'],
    ['FATAL', '40001'],
    ['ВАЖНО', '53100'],
  ])('when the commit ends in a %s of SQLSTATE %s', async (severity, code) => {
    expect(await failAfterCommit(() => proxy.endWith(severity, code))).toEqual(unavailable)
  })
})

describe('other users do not ride with', () => {
  /** Two bystanders write in the same moment as `write`. Gives the trips that carried them. */
  async function beside(write: () => Promise<unknown>) {
    const bystanders = people.slice(0, 2)
    await inConvoy(bystanders, () =>
      Promise.all([
        write(),
        ...bystanders.map((each) => bookmarksOf(each).create({ url: anyUrl() })),
      ]),
    )
    return proxy.sent.filter((trip) => trip.includes(bystanders[0].id))
  }

  test('a large statement', async () => {
    const heavy = await user()
    const trips = await beside(() =>
      bookmarksOf(heavy).create({ url: anyUrl(), notes: 'a '.repeat(5000) }),
    )

    expect(trips.filter((trip) => trip.includes(heavy.id))).toEqual([])
  })

  test('a small statement on a record that has turned out to be large', async () => {
    const heavy = await user()
    const { id } = await bookmarksOf(heavy).create({ url: anyUrl() })
    await database.sql(`update records.bookmarks set notes = repeat('a', 70000) where id = '${id}'`)
    const touch = () => bookmarksOf(heavy).update(id, { title: anyUrl() })
    await touch()

    expect((await beside(touch)).filter((trip) => trip.includes(heavy.id))).toEqual([])
  })
})
