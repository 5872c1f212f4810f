import { describe, expect, test } from 'vitest'
import { limits } from '../../src/limits.ts'
import { asking, resources } from '../support/boards.ts'
import { expectInvalid } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { workOf } from '../support/work.ts'

const service = kept(await startService({ resources }))
const { database } = service
for (const { name } of resources)
  await database.sql(`alter table records.${name} set (autovacuum_enabled = off)`)

const fill = (table: string, key: string, parents: string, { id }, each: number, more = {}) =>
  database.sql(
    `insert into records.${table} (id, owner, ${[`"${key}"`, ...Object.keys(more)]})
     select gen_random_uuid(), owner, ${['id', ...Object.values(more)]}
     from records.${parents}, generate_series(1, ${each}) n where owner = $1`,
    [id],
  )

async function withBoards(count: number) {
  const user = await service.user()
  for (let n = 0; n < count; n++) await user.create('boards', {})
  return user
}

test("the work does not grow with a parent's other children, whatever the statistics say", async () => {
  const [few, many] = [await withBoards(5), await withBoards(5)]
  const columns = { rank: 'n', name: 'md5(n::text)' }
  await fill('lanes', 'boardId', 'boards', few, 20, columns)
  const workFor = async (user, sort: string) => {
    const path = `/v1/boards${asking({ include: { lanes: { limit: 10, sort } } })}`
    const read = async () => {
      // After five, PostgreSQL may keep one plan for all.
      for (let n = 0; n < 7; n++) {
        const { body } = await user.get(path)
        expect(body.items.flatMap(({ include }) => include.lanes.items)).toHaveLength(50)
      }
    }
    return workOf(database, read)
  }
  await database.sql('analyze')
  await fill('lanes', 'boardId', 'boards', many, 2000, columns)

  for (const upkeep of ['select', 'analyze']) {
    await database.sql(upkeep)
    for (const sort of ['-created', '-rank', 'name']) {
      const { allRows, pages } = await workFor(many, sort)
      expect(allRows, `${upkeep} ${sort}`).toBeLessThan(7 * 5 * 30)
      expect(pages, `${upkeep} ${sort}`).toBeLessThan(7 * 5 * 30)
    }
  }
})

const NOISE = `(select string_agg(md5(n || ' ' || i), '') from generate_series(1, 8000) i)`

test('`fields` spares PostgreSQL the large values that it leaves out', async () => {
  const user = await withBoards(1)
  await fill('lanes', 'boardId', 'boards', user, 4, { name: NOISE })
  const largeBytes = async (path: string) =>
    (await workOf(database, () => user.get(path))).largeBytes

  expect(await largeBytes('/v1/lanes?fields=name')).toBeGreaterThan(1_000_000)
  expect(await largeBytes('/v1/lanes?fields=rank')).toBe(0)
  expect(
    await largeBytes(`/v1/boards${asking({ include: { lanes: { fields: ['rank'] } } })}`),
  ).toBe(0)
})

describe('bytes end a tree early', () => {
  const SLACK = 3 * 1024 * 1024

  test.each([
    ['large children', `repeat('x', 500000)`],
    ['children that JSON makes large', `repeat(chr(1), 90000)`],
  ])('%s end their page, and the list, with cursors that lose nothing', async (_, name) => {
    const user = await withBoards(2)
    await fill('lanes', 'boardId', 'boards', user, 45, { name })

    const path = `/v1/boards${asking({ include: { lanes: { limit: 50 } } })}`
    const { body, text } = await user.get(path)
    expect(text.length).toBeLessThan(limits.pageBytes + SLACK)
    const [{ id, include }, ...others] = body.items
    expect(others).toEqual([])
    const rest = await user.get(`/v1/lanes?boardId=${id}&fields=&cursor=${include.lanes.next}`)
    expect(new Set([...include.lanes.items, ...rest.body.items].map(({ id }) => id)).size).toBe(45)
    expect((await user.get(`${path}&cursor=${body.next}`)).body.items).toHaveLength(1)
  })

  test('so do very many small ones', async () => {
    const user = await withBoards(1)
    await fill('lanes', 'boardId', 'boards', user, 100)
    await fill('slips', 'laneId', 'lanes', user, 900)

    const include = { lanes: { limit: 100, include: { slips: { limit: 1000 } } } }
    const { body, text } = await user.get(`/v1/boards${asking({ limit: 1, include })}`)
    expect(text.length).toBeLessThan(limits.pageBytes + SLACK)
    expect(body.items[0].include.lanes.next).not.toBeNull()
  })

  test('and a large parent that many records share', async () => {
    const user = await service.user()
    await user.create('boards', { notes: 'x'.repeat(900_000) })
    await fill('lanes', 'boardId', 'boards', user, 40)

    const { body, text } = await user.get('/v1/lanes?include=boardId')
    expect(text.length).toBeLessThan(limits.pageBytes + SLACK)
    expect(body.next).not.toBeNull()
  })
})

test('a record that is too large with its includes ends the page before it, and is then refused', async () => {
  const user = await withBoards(2)
  const [{ id: small }, { id: large }] = (await user.get('/v1/boards')).body.items
  await database.sql(
    `update records.boards set "parentId" = id, notes = repeat('x', 5000000) where id = $1`,
    [large],
  )
  // It is its own parent and child, and so comes seven times.
  const both = (include) => ({ parentId: { include }, boards: { include } })
  const include = both(both(undefined))

  const page = await user.get(`/v1/boards${asking({ include })}`)
  expect(page.body.items.map(({ id }) => id)).toEqual([small])
  for (const path of [
    `/v1/boards${asking({ include, cursor: page.body.next })}`,
    `/v1/boards/${large}${asking({ include })}`,
  ]) {
    const answer = await user.get(path)
    expectInvalid(answer, '/include')
    expect(answer.body.detail).toContain('32 MiB')
  }
})
