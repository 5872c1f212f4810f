// However a list finds its rows, they are those that the rule selects as one plain condition.
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Query } from '../../db/sql/query.ts'
import { sql } from '../../db/sql/sql.ts'
import { orderSql } from '../../db/store/keyset.ts'
import { countRecords, listRecords, streamRecords } from '../../db/store/list.ts'
import { visibleTo } from '../../db/store/reach.ts'
import { filtersSql } from '../../db/store/related.ts'
import { searchSql } from '../../db/store/search.ts'
import { service as theService } from '../../index.ts'
import { planList } from '../../src/list/plan.ts'
import { resources } from '../support/readers.ts'
import { kept, startService } from '../support/service.ts'
import { newTeam } from '../support/teams.ts'

const service = kept(await startService({ resources }))
const { database, engine } = service
const ROLES = { a: [], b: [], c: ['finance'], d: ['staff'], e: ['finance', 'staff'], f: [] }
const team = await newTeam(service, ROLES)
const other = await newTeam(service)
const names = Object.keys(ROLES)

// Skewed, so that some ways to a record lead to a few rows, and others to too many for a shortlist.
const pick = (choices: string[]) =>
  `(array[${choices.map((choice) => `'${choice}'`)}])[1 + floor(power(random(), 4) * ${choices.length})]`
const person = `${pick(names.map((name) => team[name].id))}::uuid`
const some = (value: string) => `case when random() < 0.7 then ${value} end`
const people = `array_remove(array[${some(person)}, ${some(person)}], null)`
const below = (count: number) => `md5(floor(power(random(), 2) * ${count})::text)::uuid`
const words = `${pick(['common', 'usual', 'rare'])} || ' ' || ${pick(['one', 'two'])}`
for (const [{ id }, rows] of [
  [team, 3000],
  [other, 100],
]) {
  // Many share their time.
  const common = `md5(n::text)::uuid, '${id}', '2030-01-01'::timestamptz + floor(random() * 500) * interval '1 second', ${words}`
  const numbers = `generate_series(0, ${rows - 1}) n`
  await database.sql(`select setseed(0.11);
    insert into records.shelves (id, owner, keeper)
      select md5(n::text)::uuid, '${theService.id}', ${person} from generate_series(0, 19) n on conflict do nothing;
    insert into records.papers (id, owner, created, text, author, watchers, signer, witnesses, rank, level, state, "stateData")
      select ${common}, ${person}, ${people}, ${some(person)}, ${people}, random() * 20, ${pick(['low', 'high'])}, state,
        case state when 'inReview' then jsonb_build_object('reviewer', ${person}) else '{}' end
      from (select n, ${pick(['filed', 'draft', 'inReview', 'held', 'paid'])} state from ${numbers}) states;
    insert into records.notes (id, owner, created, text, "paperId") select ${common}, ${below(rows)} from ${numbers};
    insert into records.marks (id, owner, created, text, "noteId", marker)
      select ${common}, ${some(below(rows))}, ${some(person)} from ${numbers};
    insert into records.boxes (id, owner, created, text, "shelfId") select ${common}, ${below(20)} from ${numbers};`)
}
const parents = await database.sql('select md5(n::text)::uuid id from generate_series(0, 5) n')

const maybe = (...values: object[]) => fc.constantFrom({}, {}, ...values)
const sorts = (...more: string[][]) =>
  maybe(...[['created'], ['id'], ['text', '-created'], ...more].map((sort) => ({ sort })))
const filters = (...more: object[]) =>
  maybe(...[{ text: { contains: 'two' } }, ...more].map((where) => ({ where })))
const children = (field: string) => filters(...parents.map(({ id }) => ({ [field]: id })))
const REQUESTS = {
  papers: [
    sorts(['-rank'], ['level'], ['-level', 'created'], ['signer']),
    filters({ state: 'held' }, { rank: { lt: 3 } }, { author: team.b.id }),
    maybe({ q: 'common' }, { q: 'rare -one' }, { assigned: true }),
  ],
  notes: [sorts(), children('paperId')],
  marks: [sorts(['noteId']), children('noteId')],
  boxes: [sorts(), children('shelfId')],
}

test.each(Object.keys(REQUESTS))('pages, counts and exports of %s agree with it', async (name) => {
  const table = engine.tables.get(name)
  const { model } = table
  const asked = fc.tuple(...REQUESTS[name]).map((parts) => Object.assign({}, ...parts))
  const agrees = async (who: string, request: object, limit: number) => {
    const known = { actor: team[who].id, user: team[who].id, team: team.id }
    const session = engine.reader({ ...known, titles: await engine.titles.now(known) })
    const plan = planList(model, request)
    const plain = Query.select([sql`id`], table.name).where(
      visibleTo(session, table),
      ...filtersSql(session, table, plan.filters),
      plan.search ? searchSql(model, plan.search, team.id) : sql`true`,
      plan.assigned ? sql`_assignee = ${known.user}` : sql`true`,
    )
    const expected = (await session.run(plain.orderBy(orderSql(plan.sort)))).flat()

    expect(await countRecords(session, table, plan)).toBe(expected.length)
    let cursor
    for (let from = 0; from < 3 * limit && cursor !== null; from += limit) {
      const page = await listRecords(session, table, planList(model, { ...request, limit, cursor }))
      expect(page.items.map(({ record }) => record.id)).toEqual(expected.slice(from, from + limit))
      expect(page.next !== null).toBe(expected.length > from + limit)
      cursor = page.next
    }
    if (limit !== 1) return
    const streamed = []
    await session.atomically(async (snapshot) => {
      for await (const page of streamRecords(snapshot, table, plan))
        streamed.push(...page.map(({ record }) => record.id))
    })
    expect(streamed).toEqual(expected)
  }
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...names, 'admin'),
      asked,
      fc.constantFrom(1, 7, 50, 400),
      agrees,
    ),
    { seed: 11, numRuns: name === 'papers' ? 80 : 30, endOnFailure: true },
  )
})
