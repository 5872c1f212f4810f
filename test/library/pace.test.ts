import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { Query } from '../../db/sql/query.ts'
import { sql } from '../../db/sql/sql.ts'
import { createDatabase } from '../support/database.ts'
import { times } from '../support/http.ts'
import { kept, startInstance } from '../support/service.ts'

const database = kept(await createDatabase())
const { engine, user } = kept(await startInstance(database.url))
const [ada, bob] = await times(2, user)
const padding = sql`length(${'x'.repeat(300_000)})`
const huge = ({ id }, ...columns) => engine.writer(id).run(Query.select([...columns, padding]))

// No wait for a turn runs out by itself, however busy the machine.
beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }))
afterEach(() => void vi.useRealTimers())

test("a user's huge statements run two at a time", async () => {
  const now = sql`extract(epoch from clock_timestamp())`
  const results = await Promise.all(
    Array.from({ length: 6 }, () => huge(ada, now, sql`pg_sleep(0.1)`, now)),
  )
  const spans = results.map(([[from, , to]]) => [Number(from), Number(to)])
  const runningAt = (moment) => spans.filter(([from, to]) => from <= moment && moment < to).length

  expect(Math.max(...spans.map(([from]) => runningAt(from)))).toBeLessThanOrEqual(2)
})

test('those that wait for a lock hold up no other user, and their own only for a second', async () => {
  const lock = sql`pg_advisory_xact_lock(1)`
  const holder = engine.begin('write', bob.id)
  await holder.session.run(Query.select([lock]))
  const blocked = [huge(ada, lock), huge(ada, lock)]
  const behind = huge(ada)

  expect(await huge(bob)).toEqual([['300000']])
  await vi.advanceTimersByTimeAsync(1000)
  expect(await behind).toEqual([['300000']])
  await holder.commit()
  expect(await Promise.all(blocked)).toHaveLength(2)
})
