import { expect, test } from 'vitest'
import { Type } from '../../index.ts'
import { filledDatabase, first, ordersWith, paid } from './orders.ts'

test("rows that join a state get a backfill, and the state's own rows keep their data", async () => {
  await using shop = await filledDatabase()
  const [open, ...others] = await shop.orders()
  await shop.as(shop.people[0]).post(`/v1/orders/${open.id}/held`)

  const after = await shop.evolve(ordersWith({ ...first, states: { paid } }), {
    'map-state': ['orders.held=paid'],
    backfill: [`orders.paid.receipt='unknown'`],
  })
  expect(after).toMatchObject([{ state: 'paid', stateData: { receipt: 'unknown' } }, ...others])
})

test('backfills fill only the gaps of a field that is now required, see the row as it was, and move its version on', async () => {
  await using shop = await filledDatabase()
  const [open, other] = await shop.orders()
  const fields = { cents: Type.String(), note: Type.String(), double: Type.Integer() }

  const after = await shop.evolve(ordersWith({ ...first, fields }), {
    backfill: [`orders.cents=cents || 'c'`, `orders.note='none'`, 'orders.double=cents * 2'],
  })
  expect(after.slice(0, 2)).toEqual([
    { ...open, cents: '1c', note: 'none', double: 2, version: 2 },
    { ...other, cents: '500c', note: "it's 500", double: 1000, version: 3 },
  ])
})

test('a field can be folded into another, and leaves the events as it goes', async () => {
  await using shop = await filledDatabase()
  const after = await shop.evolve(ordersWith({ ...first, fields: { total: Type.Integer() } }), {
    rename: ['orders.cents=total'],
    backfill: ['orders.total=total + coalesce(length(note), 0)'],
    drop: ['orders.note'],
  })
  const { items } = (await shop.as(shop.people[0]).get('/v1/events?type=orders.created')).body

  expect(after.slice(0, 3).map(({ total }) => total)).toEqual([1, 508, 20_010])
  expect(items[1].record).toMatchObject({ total: 508 })
  expect(JSON.stringify(items)).not.toMatch(/cents|note/)
})

test('a key that rows break names them, and a backfill may pass through one that they keep', async () => {
  await using shop = await filledDatabase()
  const before = await shop.evolve(ordersWith({ ...first, unique: ['cents', 'note'] }))
  const after = await shop.evolve(ordersWith({ ...first, unique: ['cents'] }), {
    backfill: ['orders.cents=cents + 499'],
  })
  expect(after.map(({ cents }) => cents)).toEqual(before.map(({ cents }) => cents + 499))

  const ids = (from) =>
    before
      .slice(from, from + 3)
      .map(({ id }) => id)
      .join(', ')
  const merging = shop.evolve(ordersWith({ ...first, unique: ['note'] }), {
    backfill: ["orders.note='same'"],
  })
  await expect(merging).rejects.toThrow(
    `Some orders of one owner have the same note: ${ids(0)}; ${ids(3)}.`,
  )
})

test('a key that a change of type breaks names its rows too', async () => {
  await using shop = await filledDatabase()
  const [one, other] = await shop.evolve(ordersWith({ ...first, unique: ['cents'] }))
  const fields = { ...first.fields, cents: Type.Number() }

  await expect(
    shop.evolve(ordersWith({ ...first, fields, unique: ['cents'] }), {
      backfill: ['orders.cents=cents / 1000'],
    }),
  ).rejects.toThrow(`the same cents: ${one.id}, ${other.id};`)
})
