import { describe, expect, test } from 'vitest'
import { count, database, grow, idOf, onDelete, write } from '../support/folders.ts'
import { times } from '../support/http.ts'
import { workOf } from '../support/work.ts'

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
    onDelete((tx, folder) => folder.name === 'child' && hook(tx, folder))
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
    onDelete(async (tx, folder, { cascadedFrom }) => {
      if (cascadedFrom) await Promise.all([recount(tx, tally.id), recount(tx, folder.up)])
      else root = folder
    })
    const { updates } = await workOf(database, () => write((tx) => tx.folders.delete(idOf(1))))

    expect(root).toMatchObject({ lost: 399, version: 400 })
    expect(await write((tx) => tx.folders.get(tally.id))).toMatchObject({ lost: 399, version: 400 })
    expect(updates).toBeLessThan(100)
  })
})
