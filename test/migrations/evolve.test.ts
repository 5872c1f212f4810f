import { describe, expect, test } from 'vitest'
import { Type, defineResource, ref, users, writeOnly } from '../../index.ts'
import { createDatabase, roles } from '../support/database.ts'
import { expectProblem } from '../support/http.ts'
import { startInstance } from '../support/service.ts'
import { filledDatabase, first, ordersWith, paid } from './orders.ts'

/** Columns, constraints, indexes and policies, as PostgreSQL itself describes them. */
function schemaOf({ sql }) {
  return sql(`
    select concat_ws(' ', table_name, column_name, udt_name, is_nullable, column_default, generation_expression) as part
      from information_schema.columns where table_schema = 'records'
    union select conname || pg_get_constraintdef(oid) from pg_constraint where connamespace = 'records'::regnamespace and contype <> 'n'
    union select indexdef from pg_indexes where schemaname = 'records'
    union select concat_ws(' ', tablename, policyname, cmd, qual) from pg_policies where schemaname = 'records'
    order by 1`)
}

describe.each(roles)('as a %s', (role) => {
  test('a filled database goes through add, rename, backfill and split with every row intact', async () => {
    await using shop = await filledDatabase(role)
    let expected = await shop.orders()
    let { fields, states } = first
    const step = async (intents, change, more = {}) => {
      expected = expected.map((order) => ({ ...change(order), version: expect.any(Number) }))
      expect(await shop.evolve(ordersWith({ fields, states, ...more }), intents)).toEqual(expected)
    }
    expect(expected).toHaveLength(6)

    fields = {
      ...fields,
      note: Type.String({ default: 'none' }),
      tags: Type.Array(Type.String(), { default: ["o'k"] }),
    }
    await step({}, (order) => ({ note: 'none', ...order, tags: ["o'k"] }))

    fields = { total: fields.cents, note: fields.note, tags: fields.tags }
    states = { ...states, paid: { proof: paid.receipt, comment: paid.remark } }
    await step(
      { rename: ['orders.cents=total', 'orders.paid.receipt=proof', 'orders.paid.remark=comment'] },
      ({ cents, stateData, ...order }) => ({
        ...order,
        total: cents,
        stateData: { proof: stateData.receipt },
      }),
    )

    fields = { total: Type.String({ format: 'decimal' }), label: Type.String(), tags: fields.tags }
    states = { ...states, paid: { ...states.paid, at: Type.String({ format: 'date-time' }) } }
    await step(
      {
        backfill: [
          'orders.label=upper(note)',
          'orders.total=round(total / 100.0, 2)',
          'orders.paid.at=created',
        ],
        drop: ['orders.note'],
      },
      ({ note, total, ...order }) => ({
        ...order,
        label: note.toUpperCase(),
        total: (total / 100).toFixed(2),
        stateData: order.state === 'paid' ? { ...order.stateData, at: order.created } : {},
      }),
    )

    states = { standard: states.paid, express: { ...states.paid, courier: ref(users) } }
    const last = { assignee: { express: 'courier' }, indexes: ['label'] }
    await step(
      {
        'map-state': ['orders.paid=standard', 'orders.paid=express:total::numeric > 100'],
        backfill: ['orders.express.courier=owner'],
        drop: ['orders.held'],
      },
      (order) => {
        if (order.state !== 'paid') return order
        if (order.total === '5.00') return { ...order, state: 'standard' }
        return {
          ...order,
          state: 'express',
          stateData: { ...order.stateData, courier: order.owner },
        }
      },
      last,
    )
    expect(await shop.as(shop.people[0]).all('/v1/orders?assigned=true')).toEqual([expected[2]])

    await using fresh = await createDatabase()
    await using _instance = await startInstance(fresh.url, {
      resources: ordersWith({ fields, states, ...last }),
    })
    expect(await schemaOf(shop.database)).toEqual(await schemaOf(fresh))
  })

  test.each([
    [{ states: { held: {} } }, { drop: ['orders.paid'] }, 'still in the removed state paid'],
    [
      { states: { paid: { ...paid, by: Type.String() }, held: {} } },
      { backfill: ['orders.paid.by=null'] },
      'no value for orders.paid.by',
    ],
    [
      { fields: { ...first.fields, note: Type.String() } },
      { keep: ['orders.note'] },
      'contains null values',
    ],
    [{ unique: ['customerId'] }, {}, 'have the same customerId'],
    [
      { fields: { cents: Type.Integer({ minimum: 100 }) } },
      { keep: ['orders.cents'] },
      '`orders.cents` must be >= 100',
    ],
    [
      { fields: { meta: Type.Object({}) } },
      { backfill: ["orders.meta='null'"] },
      "JSON's null for orders.meta",
    ],
    [
      { fields: { note: Type.Array(Type.String()) } },
      { backfill: ['orders.note=array[note]'] },
      '`orders.note/0` must be a string',
    ],
    [
      { states: { paid: { ...paid, receipt: Type.String({ maxLength: 5 }) }, held: {} } },
      { keep: ['orders.paid.receipt'] },
      'more than 5 characters',
    ],
  ])('failed migration %# changes nothing', async (change, intents, reason) => {
    await using shop = await filledDatabase(role)
    const before = [await shop.orders(), await schemaOf(shop.database)]
    const fields = { ...first.fields, ...change.fields, added: Type.Boolean({ default: true }) }

    await expect(shop.evolve(ordersWith({ ...first, ...change, fields }), intents)).rejects.toThrow(
      new RegExp(`^0002_orders.sql failed, and nothing was changed: .*${reason}`),
    )
    expect([await shop.orders(), await schemaOf(shop.database)]).toEqual(before)
  })
})

test('a renamed resource keeps its rows, its references and its scopes', async () => {
  await using shop = await filledDatabase()
  const reader = await shop.people[0].scoped('customers:read')
  const before = await reader.all('/v1/customers')
  const buyers = defineResource({
    name: 'buyers',
    singular: 'Buyer',
    fields: { email: Type.String() },
    unique: ['email'],
  })
  await shop.evolve(ordersWith({ ...first, buyers }), { rename: ['customers=buyers'] })

  expect(await shop.as(reader).all('/v1/buyers')).toEqual(before)
  expect((await shop.as(reader).get('/v1/events')).body.items).toMatchObject([
    { type: 'buyers.created' },
  ])
  expectProblem(
    await shop.as(shop.people[0]).delete(`/v1/buyers/${before[0].id}`),
    409,
    'still_referenced',
  )
})

test('a resource can gain states, change its assignee, lose its states and be dropped', async () => {
  await using shop = await filledDatabase()
  const [owner, other] = shop.people
  const base = { name: 'customers', singular: 'Customer', fields: { email: Type.String() } }
  const agent = Type.Optional(ref(users))
  const assignBy = (key) => {
    const buyers = defineResource({
      ...base,
      initial: 'lead',
      states: { lead: { score: Type.Integer({ default: 1 }), agent, backup: agent } },
      assignee: key && { lead: key },
    }).inPlace('hand', {
      in: 'lead',
      input: { agent, backup: agent },
      apply: (draft, input) => void Object.assign(draft, input),
    })
    return shop.evolve(ordersWith({ ...first, buyers }))
  }
  const customer = async () => (await shop.as(owner).all('/v1/customers'))[0]
  const before = await customer()
  const path = `/v1/customers/${before.id}`
  /** Whether the other user can read the record, its history, and its events in the feed. */
  const seen = async () => [
    (await shop.as(other).get(path)).status === 200,
    (await shop.as(other).get(`${path}/history`)).status === 200,
    (await shop.as(other).get('/v1/events')).text.includes(before.id),
  ]

  await assignBy('agent')
  expect(await customer()).toEqual({
    ...before,
    version: 2,
    state: 'lead',
    stateData: { score: 1 },
  })
  for (const next of ['backup', undefined]) {
    await assignBy('agent')
    await shop.as(owner).post(`${path}/hand`, { agent: other.id, backup: owner.id })
    expect(await seen()).toEqual([true, true, true])
    await assignBy(next)
    expect(await seen()).toEqual([false, false, false])
  }

  await shop.evolve(ordersWith(first), { drop: ['customers.state'] })
  expect(await customer()).toEqual({ ...before, version: 4, modified: expect.any(String) })
  expect((await shop.as(owner).get(`${path}/history`)).text).not.toContain('state')
  await shop.evolve([defineResource({ name: 'orders', singular: 'Order', fields: {} })], {
    drop: ['customers', 'orders.customerId', 'orders.cents', 'orders.note', 'orders.state'],
  })
  expect(await shop.orders()).toHaveLength(6)
  expect(
    await shop.database.sql(`select from typestate.events where type like 'customers.%'`),
  ).toEqual([])
})

test('a resource whose name holds that of a generated column can become searchable while it is referred to', async () => {
  await using shop = await filledDatabase()
  const terms = (searchable) =>
    defineResource({
      name: 'payment_terms',
      singular: 'Terms',
      fields: { email: Type.String(), label: Type.Optional(Type.String()) },
      searchable,
    })
  await shop.evolve(ordersWith({ ...first, buyers: terms(['label']) }), {
    rename: ['customers=payment_terms'],
  })
  await shop.evolve(ordersWith({ ...first, buyers: terms(['label', 'email']) }))

  expect(await shop.as(shop.people[0]).all('/v1/payment_terms?q=example')).toHaveLength(1)
})

test('a field can become searchable, be renamed while it is, and become a secret even in the past', async () => {
  await using shop = await filledDatabase()
  const { cents, note } = first.fields
  const user = () => shop.as(shop.people[0])
  const found = async () => (await user().all('/v1/orders?q=500')).map((order) => order.cents)

  await shop.evolve(ordersWith({ ...first, searchable: ['note'] }))
  expect(await found()).toEqual([500])
  expect((await user().get('/v1/events')).text).toContain("it's")
  await shop.evolve(ordersWith({ ...first, fields: { cents, note: writeOnly(note) } }))
  expect((await user().get('/v1/events')).text).not.toContain("it's")
  await shop.evolve(ordersWith({ ...first, searchable: ['note'] }), { keep: ['orders.note'] })
  await shop.evolve(ordersWith({ ...first, fields: { cents, memo: note }, searchable: ['memo'] }), {
    rename: ['orders.note=memo'],
  })
  expect(await found()).toEqual([500])
})
