import fc from 'fast-check'
import { expect, test } from 'vitest'
import {
  changeUser,
  count,
  database,
  db,
  grow,
  idOf,
  onDelete,
  user,
  write,
} from '../support/folders.ts'
import { times } from '../support/http.ts'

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
    await changeUser()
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
    onDelete(async (tx, { id, up, weight }, { cascadedFrom }) => {
      gone.push(id)
      expect(cascadedFrom).toBe(id === idOf(0) ? undefined : 'folders')
      const where = { id: { in: [up, weight].filter(Boolean) } }
      if (cascadedFrom) expect(await tx.folders.count({ where })).toBeGreaterThan(0)
    })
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
  onDelete((_tx, { id }) => gone.push(id))
  await write((tx) => tx.folders.delete(idOf(1)))

  const { items } = await db.events(user).list({ limit: 1000 })
  expect(gone).toEqual([...(await times(119, async (n) => idOf(n + 2))), idOf(1)])
  expect(items.map(({ recordId }) => recordId)).toEqual(gone)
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
