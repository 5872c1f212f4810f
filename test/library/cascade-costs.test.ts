import { randomUUID } from 'node:crypto'
import { describe, expect, test, vi } from 'vitest'
import { Exchange } from '../../db/connection/exchange.ts'
import { count, database, db, grow, idOf, write } from '../support/folders.ts'
import { workOf } from '../support/work.ts'

/** Folders of as many owners, all known to the statistics. */
const crowd = (size) =>
  database.sql(`
    insert into records.folders (id, owner) select gen_random_uuid(), gen_random_uuid() from generate_series(1, ${size});
    analyze records.folders`)

async function analyses() {
  const sql = `select analyze_count::int as count from pg_stat_user_tables where relname = 'folders'`
  return (await database.sql(sql))[0].count
}

describe('ten times the records cost about ten times as much', () => {
  const GROWTH = 16 // Each look-up also goes one level deeper into its index.
  const shapes = { chain: 'i - 1', fan: '1', comb: 'greatest(1, i / 4 * 4 - 4)' }

  async function costOf(resource, size, parent) {
    await grow(resource, size, parent)
    using submit = vi.spyOn(Exchange.prototype, 'submit')
    const { pages } = await workOf(database, () => write((tx) => tx[resource].delete(idOf(1))))
    const sent = submit.mock.calls.length
    expect(await count(resource)).toBe(0)
    await database.sql(`truncate records.${resource} cascade`)
    return { pages, sent }
  }

  test.each([
    ['nodes', 'chain'],
    ['nodes', 'fan'],
    ['folders', 'comb'],
  ])('for %s in a %s', async (resource, shape) => {
    const small = await costOf(resource, 120, shapes[shape])
    const large = await costOf(resource, 1200, shapes[shape])

    expect(large.pages / small.pages).toBeLessThan(GROWTH)
    expect(large.sent / small.sent).toBeLessThan(11)
  })

  test('for an owner whom the statistics have yet to hear of', async () => {
    const costFor = async (size) => {
      await grow('folders', 400, '1', await db.ensureUser(randomUUID()))
      await database.sql('analyze records.folders')
      return (await costOf('folders', size, '1')).pages
    }
    expect((await costFor(6000)) / (await costFor(600))).toBeLessThan(GROWTH)
  })

  test('in a table where every other owner has one record', async () => {
    const costFor = async (size) => {
      await crowd(20_000)
      return (await costOf('folders', size, '1')).pages
    }
    expect((await costFor(6000)) / (await costFor(600))).toBeLessThan(GROWTH)
  })
})

test('a table is not analysed for an owner whom its sample would miss', async () => {
  await crowd(1000)
  await grow('folders', 600, '1')
  await database.sql(`
    update pg_class set reltuples = 1e7 where oid = 'records.folders'::regclass`)
  const before = await analyses()
  await write((tx) => tx.folders.delete(idOf(1)))

  expect(await analyses()).toBe(before)
})

test('a cascade that has corrected the statistics is still bound by row-level security', async () => {
  await grow('folders', 600, '1')
  await database.sql(`
    create function public.check_role() returns trigger language plpgsql as $$ begin
      assert current_user = 'pg_database_owner';
      return old;
    end $$;
    create trigger check_role before delete on records.folders for each row execute function public.check_role()`)
  const before = await analyses()
  await write((tx) => tx.folders.delete(idOf(1))).finally(() =>
    database.sql('drop function public.check_role cascade'),
  )

  expect(await analyses()).toBe(before + 1)
})

test('no statement of a deep cascade carries its ancestors', async () => {
  await grow('nodes', 200, 'i - 1')
  const submit = Exchange.prototype.submit
  let longest = 0
  using _ = vi.spyOn(Exchange.prototype, 'submit').mockImplementation(function (connection) {
    using bind = vi.spyOn(connection, 'bind')
    submit.call(this, connection)
    for (const [{ values }] of bind.mock.calls) longest = Math.max(longest, values.join().length)
  })
  await write((tx) => tx.nodes.delete(idOf(1)))

  expect(longest).toBeGreaterThan(0)
  expect(longest).toBeLessThan(500)
})

test('a transaction that fills a table does not keep the plans of when it was small', async () => {
  await grow('nodes', 2, '1')
  await database.sql('analyze records.nodes')
  const { rowsScanned } = await workOf(database, () =>
    write(async (tx) => {
      for (let up = idOf(2), n = 0; n < 1600; n++) up = (await tx.nodes.create({ up })).id
    }),
  )

  // With them, the check of each reference would read every row before it.
  expect(rowsScanned).toBeLessThan(1600 ** 2 / 4)
})
