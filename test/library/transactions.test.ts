import { randomUUID } from 'node:crypto'
import { beforeEach, describe, expect, test } from 'vitest'
import { openDatabase } from '../../index.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { times } from '../support/http.ts'
import { kept } from '../support/service.ts'
import { resources } from '../support/shop.ts'

const database = kept(await createDatabase())
const mailer = { sent: [] }
const options = {
  url: database.url,
  resources,
  migrations: migrationsOf(resources),
  context: { mailer },
  poolSize: 2,
}
const db = kept(await openDatabase(options))

let user
beforeEach(async () => void (user = await db.ensureUser(randomUUID())))

const ada = { email: 'ada@example.org' }
const countCustomers = () => db.read(user, (tx) => tx.customers.count())

const openOrder = () =>
  db.write(user, async (tx) =>
    tx.orders.create({ customerId: (await tx.customers.create(ada)).id, cents: 5 }),
  )

describe('a write transaction', () => {
  test('rolls back when its work throws', async () => {
    const work = db.write(user, async (tx) => {
      await tx.customers.create(ada)
      throw new Error('Changed my mind.')
    })

    await expect(work).rejects.toThrow('Changed my mind.')
    expect(await countCustomers()).toBe(0)
  })

  test('rolls back when its scope is left without a commit, and frees its connection', async () => {
    for (let round = 0; round < 3; round++) {
      await using tx = await db.beginWrite(user)
      await tx.customers.create(ada)
      if (round === 2) await tx.commit()
    }
    expect(await countCustomers()).toBe(1)
  })

  test('refuses use once it has ended', async () => {
    const escaped = await db.write(user, async (tx) => tx)
    await expect(escaped.customers.create(ada)).rejects.toThrow('has ended')

    const tx = await db.beginWrite(user)
    await tx.rollback()
    await expect(tx.commit()).rejects.toThrow('has ended')
  })

  test('does not pretend to commit after a failed statement was caught', async () => {
    const work = db.write(user, async (tx) => {
      await tx.customers.create(ada)
      await expect(tx.customers.create(ada)).rejects.toMatchObject({ code: 'already_exists' })
    })

    await expect(work).rejects.toThrow('can only roll back')
    expect(await countCustomers()).toBe(0)
  })

  test('carries on after a refusal that wrote nothing', async () => {
    await db.write(user, async (tx) => {
      await expect(tx.customers.delete(randomUUID())).rejects.toMatchObject({ code: 'not_found' })
      await tx.customers.create(ada)
    })
    expect(await countCustomers()).toBe(1)
  })

  test('runs calls made with Promise.all one after another', async () => {
    const spent = await db.write(user, async (tx) => {
      const { id } = await tx.customers.create(ada)
      await times(10, () => tx.customers.set(id, ({ spent }) => ({ spent: spent + 1 })))
      return (await tx.customers.get(id)).spent
    })
    expect(spent).toBe(10)
  })

  test('cannot be opened inside another, though many can be open side by side', async () => {
    await expect(db.write(user, () => db.write(user, async () => {}))).rejects.toThrow(
      'inside another',
    )
    await expect(db.read(user, () => db.beginRead(user))).rejects.toThrow('inside another')

    await using first = await db.beginWrite(user)
    await using second = await db.beginWrite(user)
    await first.customers.create(ada)
    expect([await first.customers.count(), await second.customers.count()]).toEqual([1, 0])
    expect(await times(10, countCustomers)).toEqual(Array(10).fill(0))
  })
})

describe('a read transaction', () => {
  test('sees one snapshot across its stores', async () => {
    await using tx = await db.beginRead(user)
    expect(await tx.customers.count()).toBe(0)
    await openOrder()

    expect([await tx.customers.count(), await tx.orders.count()]).toEqual([0, 0])
  })

  test('streams past the size of a page', async () => {
    await db.write(user, (tx) =>
      times(1005, (n) => tx.customers.create({ email: `${n}@example.org` })),
    )
    await using tx = await db.beginRead(user)

    const emails = []
    for await (const { email } of tx.customers.stream({ sort: ['id'] })) emails.push(email)
    expect(emails).toEqual(Array.from({ length: 1005 }, (_, n) => `${n}@example.org`))
  })
})

describe('what the compiler refuses is refused again when cast', () => {
  test('a mode has only its own methods', async () => {
    await using reading = await db.beginRead(user)
    await using writing = await db.beginWrite(user)
    await using readOnly = await openDatabase({ ...options, readOnly: true })

    expect(Object.keys(reading)).toEqual(['customers', 'orders', 'userId', 'rollback'])
    expect(Object.keys(reading.orders)).toEqual(['get', 'list', 'count', 'aggregate', 'stream'])
    expect(writing.orders).not.toHaveProperty('stream')
    expect(Object.keys(readOnly)).toEqual([
      'read',
      'beginRead',
      'findUser',
      'events',
      'teams',
      'close',
    ])
  })

  test.each([undefined, '', 'admin'])('%j is not a user', async (nobody) => {
    await expect(db.beginRead(nobody)).rejects.toMatchObject({ code: 'invalid_request' })
  })

  test('records, ids, contexts and states are checked', async () => {
    const open = await openOrder()
    await db.write(user, async (tx) => {
      const customer = await tx.customers.get(open.customerId)
      await expect(tx.customers.create(customer)).rejects.toThrow('`id` is set by the server')
      await expect(tx.customers.get(open.id)).rejects.toMatchObject({ code: 'not_found' })
      await expect(tx.customers.get('1')).rejects.toMatchObject({ code: 'invalid_request' })
      await expect(tx.customers.update(customer, { extra: { at: new Date() } })).rejects.toThrow(
        'must be a JSON value',
      )
      await expect(tx.customers.set(customer.id, () => ({ blocked: true }))).rejects.toThrow(
        'not a serverSet field',
      )
      await expect(tx.orders.update(open, { customerId: customer.id })).rejects.toThrow(
        'fixed at creation',
      )
      await expect(tx.orders.ship({ ...open, state: 'paid' })).rejects.toMatchObject({
        code: 'illegal_transition',
      })
    })
  })

  test('a stale record is refused by update, delete and actions alike', async () => {
    const stale = await openOrder()
    await db.write(user, async (tx) => {
      await tx.orders.update(stale, { cents: 6 })
      for (const call of [
        () => tx.orders.update(stale, {}),
        () => tx.orders.delete(stale),
        () => tx.orders.cancel(stale),
      ]) {
        await expect(call()).rejects.toMatchObject({ code: 'version_mismatch' })
      }
    })
  })
})

describe('actions and hooks', () => {
  test('an order goes through its states, and its hook uses a store and a provider', async () => {
    const open = await openOrder()
    await db.write(user, async (tx) => {
      const paid = await tx.orders.pay(open, { receipt: 'r-1' })
      const remarked = await tx.orders.remark(paid, { text: 'gift wrap' })

      expect([paid.stateData.remarks, remarked.stateData.remarks]).toEqual([[], ['gift wrap']])
      expect(await tx.orders.ship(remarked)).toMatchObject({ state: 'cancelled', version: 4 })
      expect((await tx.customers.get(open.customerId)).spent).toBe(5)
    })
    expect(mailer.sent).toContain('r-1')
  })

  test('a hook that throws undoes its write, even if the caller catches the error', async () => {
    const open = await openOrder()
    const work = db.write(user, (tx) =>
      tx.orders.pay(open, { receipt: 'undeliverable' }).catch(() => {}),
    )

    await expect(work).rejects.toThrow('can only roll back')
    expect(await db.read(user, (tx) => tx.orders.get(open.id))).toEqual(open)
  })

  test('a stored row that a validator refuses is never served as valid', async () => {
    const open = await openOrder()
    await db.write(user, (tx) => tx.orders.pay(open, { receipt: 'r' }))
    await database.sql('update records.orders set cents = 0 where id = $1', [open.id])
    await using tx = await db.beginRead(user)

    await expect(tx.orders.get(open.id)).rejects.toMatchObject({ code: 'invalid_record' })
    await expect(tx.orders.stream()[Symbol.asyncIterator]().next()).rejects.toThrow(open.id)
    expect(await tx.orders.list()).toEqual({
      items: [],
      next: null,
      invalid: [{ id: open.id, reason: 'A paid order must cost something.' }],
    })
  })
})

test('a name gives one user, however many ask at once', async () => {
  expect(await db.findUser('grace')).toBeUndefined()
  const ids = await times(5, () => db.ensureUser('grace'))

  expect(ids[0]).toMatch(/^[\da-f-]{36}$/)
  expect([...ids, await db.findUser('grace')]).toEqual(Array(6).fill(ids[0]))
})
