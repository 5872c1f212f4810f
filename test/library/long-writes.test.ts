import { describe, expect, test } from 'vitest'
import { Problem, Type, can, defineResource, openDatabase, ref } from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { kept, startService } from '../support/service.ts'
import { workOf } from '../support/work.ts'

const shelves = defineResource({ name: 'shelves', singular: 'Shelf', fields: {} })
const boxes = defineResource({ name: 'boxes', singular: 'Box', fields: { shelfId: ref(shelves) } })
const labels = defineResource({
  name: 'labels',
  singular: 'Label',
  fields: { boxId: Type.String({ format: 'uuid' }), torn: Type.Boolean() },
}).after('create', {
  needs: [can(boxes, 'read')],
  run: async (tx, { boxId, torn }) => {
    await tx.boxes.get(boxId)
    if (torn) throw new Problem('refused', 'It is torn.')
  },
})

const resources = [shelves, boxes, labels]
const migrations = migrationsOf(resources)
const service = kept(await startService({ resources, migrations }))
const { database } = service
const db = kept(await openDatabase({ url: database.url, resources, migrations }))
for (const { name } of resources) {
  await database.sql(`alter table records.${name} set (autovacuum_enabled = false)`)
}

/** Boxes, each on a shelf with the same id. `owner` is SQL. */
const addBoxes = (count, owner) =>
  database.sql(`
    with added as (
      insert into records.shelves (id, owner, created)
        select gen_random_uuid(), ${owner}, now() - i * interval '1 s' from generate_series(1, ${count}) i returning *)
    insert into records.boxes (id, owner, created, "shelfId") select id, owner, created, id from added returning id`)

/** Pages for each of a new user's boxes, where the statistics say that every owner has one. */
async function pagesPerBox(count, work) {
  await database.sql('truncate records.shelves cascade')
  await addBoxes(300, 'gen_random_uuid()')
  // An index of one page would make the smaller write look cheap.
  await database.sql(`
    truncate records.labels;
    insert into records.labels (id, owner, "boxId", torn) select id, owner, id, false from records.boxes`)
  await database.sql('analyze records.shelves, records.boxes')
  const user = await service.user()
  const ids = (await addBoxes(count, `'${user.id}'::uuid`)).map(({ id }) => id)
  return (await workOf(database, () => work(user, ids))).pages / count
}

const oneByOne = (call) => (user, ids) =>
  db.write(user.id, async (tx) => {
    for (const id of ids) await call(tx, id)
  })

const importing = (isTorn) => async (user, ids) => {
  const rows = ids.map((boxId, n) => ({ boxId, torn: isTorn(n) }))
  const { body } = await user.post('/v1/labels/import', rows)
  expect(body.created).toBe(rows.filter(({ torn }) => !torn).length)
}

describe("a long write does not read all of a newcomer's records for each of them", () => {
  test.each([
    ['deletes', oneByOne((tx, id) => tx.boxes.delete(id))],
    ['updates', oneByOne((tx, id) => tx.boxes.update(id, {}))],
    ['creates with a reference', oneByOne((tx, shelfId) => tx.boxes.create({ shelfId }))],
    ['an import whose hook refuses every second row', importing((n) => n % 2 === 1)],
    ['an import whose hook refuses every row', importing(() => true)],
  ])('in %s', { timeout: 120_000 }, async (_, work) => {
    const [small, large] = [await pagesPerBox(200, work), await pagesPerBox(2000, work)]
    expect(large / small).toBeLessThan(1.2)
  })
})

test('a table is not analysed for an owner too small to be listed in its statistics', async () => {
  const analyses = async () => {
    const sql = `select analyze_count::int as count from pg_stat_user_tables where relname = 'shelves'`
    return (await database.sql(sql))[0].count
  }
  const user = await service.user()
  await database.sql(`
    truncate records.shelves cascade;
    insert into records.shelves (id, owner)
      select gen_random_uuid(), md5((i % 100)::text)::uuid from generate_series(1, 100000) i
      union all select gen_random_uuid(), gen_random_uuid() from generate_series(1, 5000);
    analyze records.shelves`)
  const updateAfterAdding = async (count) => {
    const ids = await database.sql(
      'insert into records.shelves (id, owner) select gen_random_uuid(), $1 from generate_series(1, $2) returning id',
      [user.id, count],
    )
    await oneByOne((tx, { id }) => tx.shelves.update(id, {}))(user, ids.slice(0, 100))
    return analyses()
  }
  const before = await analyses()

  expect(await updateAfterAdding(510)).toBe(before)
  expect(await updateAfterAdding(1000)).toBe(before + 1)
})
