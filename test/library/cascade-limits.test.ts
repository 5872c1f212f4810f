import { randomUUID } from 'node:crypto'
import { expect, test, vi } from 'vitest'
import { Exchange } from '../../db/connection/exchange.ts'
import { database, db, grow, idOf, onDelete, write } from '../support/folders.ts'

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
    onDelete(() => new Promise((_, reject) => reached((leave = reject))))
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
  onDelete(() => {
    const received = rows.mock.calls.filter(([{ fields }]) => fields[0]?.length > 1e6).length
    mostWaiting = Math.max(mostWaiting, received - handled++)
  })
  await write((tx) => tx.folders.delete(idOf(1)))

  expect(handled).toBe(40)
  expect(mostWaiting).toBeLessThanOrEqual(16)
})
