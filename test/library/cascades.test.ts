import { randomUUID } from 'node:crypto'
import fc from 'fast-check'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { Exchange } from '../../db/connection/exchange.ts'
import { Type, can, defineResource, openDatabase, ref, serverSet } from '../../index.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { times } from '../support/http.ts'
import { kept } from '../support/service.ts'
import { workOf } from '../support/work.ts'

const under = (name) => Type.Optional(ref({ name }, { onDelete: 'cascade' }))

const nodes = defineResource({ name: 'nodes', singular: 'Node', fields: { up: under('nodes') } })

const plainFolders = defineResource({
  name: 'folders',
  singular: 'Folder',
  fields: {
    name: Type.String({ default: '' }),
    up: under('folders'),
    weight: under('folders'),
    lost: serverSet(Type.Integer({ default: 0 })),
  },
})
const pins = defineResource({
  name: 'pins',
  singular: 'Pin',
  fields: { target: ref(plainFolders), holder: under('folders') },
})
let onDelete
const folders = plainFolders.after('delete', {
  needs: [
    can(plainFolders, 'read', 'create', 'update', 'delete'),
    can(nodes, 'delete'),
    can(pins, 'create', 'update'),
  ],
  run: (tx, folder, change) => onDelete?.(tx, folder, change),
})

const database = kept(await createDatabase())
const resources = [nodes, folders, pins]
const db = kept(
  await openDatabase({ url: database.url, resources, migrations: migrationsOf(resources) }),
)
for (const { name } of resources) {
  await database.sql(`alter table records.${name} set (autovacuum_enabled = false)`)
}

let user
beforeEach(async () => {
  user = await db.ensureUser(randomUUID())
  onDelete = undefined
  await database.sql(`
    truncate records.nodes, records.folders, records.pins;
    delete from pg_statistic where starelid in ('records.nodes'::regclass, 'records.folders'::regclass)`)
})

const write = (work) => db.write(user, work)
const count = (resource) => db.read(user, (tx) => tx[resource].count())
const idOf = (n) => `00000000-0000-7000-8000-${String(n).padStart(12, '0')}`
const idSql = (n) => `('00000000-0000-7000-8000-' || lpad((${n})::text, 12, '0'))::uuid`

/** Records 1 to `size`, in which each `i` but the first is under the record `parent`. */
const grow = (resource, size, parent, owner = user) =>
  database.sql(
    `insert into records.${resource} (id, owner, up)
      select ${idSql('i')}, $1, case when i > 1 then ${idSql(parent)} end from generate_series(1, ${size}) i`,
    [owner],
  )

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

test('a cascade too deep to hold is refused by name', { timeout: 180_000 }, async () => {
  await grow('nodes', 200_001, 'greatest(1, (i - 2) / 50 * 50 - 48)') // Fifty to a level.

  await expect(write((tx) => tx.nodes.delete(idOf(1)))).rejects.toMatchObject({
    code: 'too_large',
    message: expect.stringContaining('limit of 200000 records'),
  })
})

test(
  'deep cascades share that room, and a shallow one needs none',
  { timeout: 180_000 },
  async () => {
    const [other, deep] = [await db.ensureUser(randomUUID()), 'greatest(1, (i - 2) / 50 * 50 - 48)']
    await grow('folders', 199_000, deep)
    await grow('nodes', 15_000, deep, other)
    const asOther = (id) => db.write(other, (tx) => tx.nodes.delete(id))
    let reached, leave
    const atBottom = new Promise((resolve) => (reached = resolve))
    onDelete = () => new Promise((_, reject) => reached((leave = reject)))
    const first = write((tx) => tx.folders.delete(idOf(1))).catch(() => {})
    await atBottom

    try {
      await expect(asOther(idOf(1))).rejects.toMatchObject({
        code: 'unavailable',
        message: expect.stringContaining('limit of 200000 records'),
      })
      await asOther(idOf(12_002))
    } finally {
      leave(new Error('Enough.'))
      await first
    }
    await asOther(idOf(1))
    expect(await db.read(other, (tx) => tx.nodes.count())).toBe(0)
  },
)

test('large records come to their hooks a few at a time', async () => {
  await grow('folders', 40, '1')
  await database.sql(`update records.folders set name = repeat('x', 1000000)`)
  using rows = vi.spyOn(Exchange.prototype, 'handleDataRow')
  let handled = 0
  let mostWaiting = 0
  onDelete = () => {
    const received = rows.mock.calls.filter(([{ fields }]) => fields[0]?.length > 1e6).length
    mostWaiting = Math.max(mostWaiting, received - handled++)
  }
  await write((tx) => tx.folders.delete(idOf(1)))

  expect(handled).toBe(40)
  expect(mostWaiting).toBeLessThanOrEqual(16)
})

test('a restriction still holds past the checks that a long cascade makes on its way', async () => {
  await grow('folders', 10_100, '1')
  // The pin goes with the root, but only after its target.
  const pin = await write((tx) => tx.pins.create({ target: idOf(2) }))
  const deleteRoot = () => write((tx) => tx.folders.delete(idOf(1)))
  await expect(deleteRoot()).rejects.toMatchObject({ code: 'still_referenced' })

  await write((tx) => tx.pins.update(pin, { holder: idOf(1) }))
  await deleteRoot()
  expect([await count('folders'), await count('pins')]).toEqual([0, 0])
})

test('in any graph, just what depends on the record goes, once, while a parent can be read', async () => {
  const edge = fc.option(fc.nat({ max: 79 }), { freq: 4 })
  const near = fc.option(fc.nat({ max: 1 }), { freq: 4 })
  const graphs = fc.array(fc.tuple(fc.oneof(edge, near), edge), { minLength: 80, maxLength: 80 })
  const property = fc.asyncProperty(graphs, async (graph) => {
    user = await db.ensureUser(randomUUID())
    const rows = graph.map((edges, n) => {
      const [up, weight] = edges.map((to) => (to === null ? null : idOf(to)))
      return { id: idOf(n), up, weight }
    })
    await database.sql(
      `insert into records.folders (owner, id, up, weight)
        select $1, * from json_to_recordset($2) as _(id uuid, up uuid, weight uuid)`,
      [user, JSON.stringify(rows)],
    )
    const doomed = new Set([idOf(0)])
    for (const id of doomed) {
      for (const row of rows) if (row.up === id || row.weight === id) doomed.add(row.id)
    }

    const gone = []
    onDelete = async (tx, { id, up, weight }, { cascadedFrom }) => {
      gone.push(id)
      expect(cascadedFrom).toBe(id === idOf(0) ? undefined : 'folders')
      const where = { id: { in: [up, weight].filter(Boolean) } }
      if (cascadedFrom) expect(await tx.folders.count({ where })).toBeGreaterThan(0)
    }
    await write((tx) => tx.folders.delete(idOf(0)))

    expect(gone.at(-1)).toBe(idOf(0))
    expect(gone.toSorted()).toEqual([...doomed].toSorted())
    expect(await count('folders')).toBe(rows.length - doomed.size)
  })
  await fc.assert(property, { seed: 1, numRuns: 12 })
})

test('siblings go oldest first, for their hooks and in the feed', async () => {
  await grow('folders', 120, '1')
  await database.sql(`update records.folders set name = 'moved' where id < $1`, [idOf(20)])
  const gone = []
  onDelete = (_tx, { id }) => gone.push(id)
  await write((tx) => tx.folders.delete(idOf(1)))

  const { items } = await db.events(user).list({ limit: 1000 })
  expect(gone).toEqual([...(await times(119, async (n) => idOf(n + 2))), idOf(1)])
  expect(items.map(({ recordId }) => recordId)).toEqual(gone)
})

describe('a hook in a cascade', () => {
  /** A root whose child is its own parent too, so that the references are out of order meanwhile. */
  async function cycle() {
    return write(async (tx) => {
      const { id } = await tx.folders.create({ name: 'root' })
      const child = await tx.folders.create({ name: 'child', up: id })
      await tx.folders.update(id, { up: child.id })
      return id
    })
  }
  const deleteWith = (root, hook) => {
    onDelete = (tx, folder) => folder.name === 'child' && hook(tx, folder)
    return write((tx) => tx.folders.delete(root))
  }

  test('may delete a record that has dependents of its own', async () => {
    await grow('nodes', 3, 'i - 1')
    await deleteWith(await cycle(), (tx) => tx.nodes.delete(idOf(1)))

    expect([await count('folders'), await count('nodes')]).toEqual([0, 0])
  })

  test('may delete the record that the cascade began with', async () => {
    const root = await cycle()
    await deleteWith(root, (tx) => tx.folders.delete(root))

    expect(await count('folders')).toBe(0)
  })

  test('may give that record new dependents, and older ones', async () => {
    const older = await write((tx) => tx.folders.create({}))
    const root = await cycle()
    await write((tx) => times(60, () => tx.folders.create({ up: root })))
    await deleteWith(root, async (tx) => {
      await tx.folders.update(older, { up: root })
      await tx.folders.create({ up: root })
    })

    expect(await count('folders')).toBe(0)
  })

  test('may not delete a record that is restricted', async () => {
    const pinned = await write((tx) => tx.folders.create({}))
    await write((tx) => tx.pins.create({ target: pinned.id }))
    const deleting = deleteWith(await cycle(), (tx) => tx.folders.delete(pinned))

    await expect(deleting).rejects.toMatchObject({ code: 'still_referenced' })
    expect(await count('folders')).toBe(3)
  })

  test.each(['create', 'update'])('is itself blamed if its %s refers to nothing', async (how) => {
    const pin = await write(async (tx) =>
      tx.pins.create({ target: (await tx.folders.create({})).id }),
    )
    const deleting = deleteWith(await cycle(), (tx, { id: target }) =>
      how === 'create' ? tx.pins.create({ target }) : tx.pins.update(pin, { target }),
    )

    await expect(deleting).rejects.toMatchObject({ status: 422, code: 'unknown_reference' })
  })

  test('that recounts one record for every other updates its row a few times', async () => {
    await grow('folders', 400, '1')
    const tally = await write((tx) => tx.folders.create({}))
    const recount = (tx, id) => tx.folders.set(id, ({ lost }) => ({ lost: lost + 1 }))
    let root
    onDelete = async (tx, folder, { cascadedFrom }) => {
      if (cascadedFrom) await Promise.all([recount(tx, tally.id), recount(tx, folder.up)])
      else root = folder
    }
    const { updates } = await workOf(database, () => write((tx) => tx.folders.delete(idOf(1))))

    expect(root).toMatchObject({ lost: 399, version: 400 })
    expect(await write((tx) => tx.folders.get(tally.id))).toMatchObject({ lost: 399, version: 400 })
    expect(updates).toBeLessThan(100)
  })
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

test('references are checked at once again after a cascade', async () => {
  await grow('nodes', 2, '1')
  const work = write(async (tx) => {
    await tx.nodes.delete(idOf(1))
    await expect(tx.nodes.create({ up: idOf(1) })).rejects.toMatchObject({
      code: 'unknown_reference',
    })
  })
  await expect(work).rejects.toThrow('can only roll back')
})
