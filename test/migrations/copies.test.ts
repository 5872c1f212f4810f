import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { describe, expect, test } from 'vitest'
import { checkRows } from '../../db/check.ts'
import { migrate } from '../../db/migrations/apply.ts'
import { generateMigration, readMigrations } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import {
  Type,
  can,
  defineResource,
  defineRoute,
  recordOf,
  ref,
  users,
  writeOnly,
} from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { expectProblem } from '../support/http.ts'
import { startInstance } from '../support/service.ts'

const text = Type.String()
const orNull = (schema) => Type.Union([schema, Type.Null()])

/** Cards that `go_<state>` takes from anywhere to that state, and two routes that make one. */
function project({ name = 'cards', fields, states = {}, assignee = {} }) {
  const [initial] = Object.keys(states)
  const cards = Object.entries(states).reduce(
    (resource, [state, input]) =>
      resource.transition(`go_${state}`, {
        from: Object.keys(states),
        to: state,
        by: Object.keys(assignee).length ? ['owner', 'assignee'] : 'owner',
        input,
        apply: (_card, stateData) => ({ state, stateData }),
      }),
    defineResource({
      name,
      singular: 'Card',
      fields,
      ...(initial && { states, initial, assignee }),
    }),
  )
  const route = (operationId, response, answer) =>
    defineRoute({
      method: 'POST',
      path: `/v1/${operationId}`,
      operationId,
      summary: 'Makes a card',
      needs: [can(cards, 'read', 'create')],
      response,
      handle: async (tx) => answer(await tx[name].create({ pin: 's3cret' })),
    })
  return {
    resources: [cards],
    routes: [
      route('embed', Type.Object({ made: Type.Array(recordOf(cards)) }), (card) => ({
        made: [card],
      })),
      route('derive', Type.Object({ loud: text }), (card) => ({
        loud: String(card.pin).toUpperCase(),
      })),
    ],
  }
}

async function serving(first) {
  const database = await createDatabase()
  const migrations = migrationsOf(project(first).resources)
  let instance = await startInstance(database.url, { ...project(first), migrations })
  const warnings = []
  const person = await instance.user()
  const user = () => instance.as(person)
  return {
    database,
    migrations,
    user,
    warnings,
    another: () => instance.user(),
    /** Sends a request, and returns a way to repeat it. */
    async keyed(path, body, caller = person) {
      const headers = { 'idempotency-key': crypto.randomUUID() }
      const repeat = () => instance.as(caller).post(path, body, headers)
      expect((await repeat()).status).toBeLessThan(300)
      return repeat
    },
    history: async (id) =>
      (await user().get(`/v1/cards/${id}/history`)).body.items.map(({ record }) => record),
    check: async () =>
      (await checkRows(database.url, [...instance.engine.tables.values()], () => {})).invalid,
    async evolve(next, intents = {}) {
      generateMigration(catalogOf(project(next).resources), migrations, new Intents(intents))
      await migrate(database.url, readMigrations(migrations), {
        warn: (message) => warnings.push(message),
      })
      await instance[Symbol.asyncDispose]()
      instance = await startInstance(database.url, { ...project(next), migrations })
    },
    async [Symbol.asyncDispose]() {
      await instance[Symbol.asyncDispose]()
      await database[Symbol.asyncDispose]()
    },
  }
}

describe('replays', () => {
  const everyKind = async (service) => [
    await service.keyed('/v1/cards', { pin: 's3cret' }),
    await service.keyed('/v1/batch', {
      operations: [{ op: 'create', resource: 'cards', body: { pin: 's3cret' } }],
    }),
    await service.keyed('/v1/embed'),
  ]
  const recordIn = ({ body }) => body.results?.[0] ?? body.made?.[0] ?? body

  test('of a write, a batch and a custom route lose a field that becomes write-only, and write nothing', async () => {
    await using service = await serving({ fields: { pin: text } })
    const repeats = await everyKind(service)
    const derived = await service.keyed('/v1/derive')
    const token = await service.keyed('/v1/tokens', { name: 'spare', scopes: ['cards:read'] })
    await service.evolve({ fields: { pin: writeOnly(text), size: Type.Integer({ default: 3 }) } })

    const rows = await service.user().all('/v1/cards')
    for (const repeat of repeats) expect(rows).toContainEqual(recordIn(await repeat()))
    expect((await repeats[0]()).headers.get('etag')).toBe('"1"')
    expectProblem(await derived(), 410, 'answer_withdrawn')
    expect((await token()).body.name).toBe('spare')
    expect(await service.user().all('/v1/cards')).toHaveLength(4)
    expect(
      JSON.stringify(await service.database.sql('select result from typestate.idempotency_keys')),
    ).not.toMatch(/s3cret/i)
  })

  test('are each written once, however many records they hold', async () => {
    await using service = await serving({ fields: { pin: text } })
    const operations = Array(20).fill({ op: 'create', resource: 'cards', body: { pin: 's3cret' } })
    const repeats = [
      await service.keyed('/v1/batch', { operations }),
      await service.keyed('/v1/batch', { operations }),
    ]
    await service.database
      .sql(`create table public.writes (); grant insert on public.writes to public;
      create function public.note() returns trigger language plpgsql as 'begin insert into public.writes default values; return null; end';
      create trigger note after update on typestate.idempotency_keys for each row execute function public.note()`)
    await service.evolve({ fields: { pin: writeOnly(text) } })

    expect(await service.database.sql('table public.writes')).toHaveLength(2)
    const results = [...(await repeats[0]()).body.results, ...(await repeats[1]()).body.results]
    expect(results).toEqual(await service.user().all('/v1/cards?sort=id'))
  })

  test('of a former assignee take nothing from a row that they may not see', async () => {
    const machine = { states: { open: {}, lent: { to: ref(users) } }, assignee: { lent: 'to' } }
    await using service = await serving({ fields: { note: text }, ...machine })
    const borrower = await service.another()
    const { id } = await service.user().create('cards', { note: 'a long note' })
    await service.user().post(`/v1/cards/${id}/go_lent`, { to: borrower.id })
    const repeat = await service.keyed(`/v1/cards/${id}/go_open`, {}, borrower)
    await service.user().patch(`/v1/cards/${id}`, { note: 'mine' })
    await service.evolve(
      { fields: { note: Type.String({ maxLength: 4 }) }, ...machine },
      { keep: ['cards.note'] },
    )

    expectProblem(await repeat(), 410, 'answer_withdrawn')
  })

  test('follow a resource through a rename, and are withdrawn when it is dropped', async () => {
    await using service = await serving({ fields: { pin: text } })
    const [embedded, derived] = [
      await service.keyed('/v1/embed'),
      await service.keyed('/v1/derive'),
    ]

    await service.evolve(
      { name: 'passes', fields: { code: text } },
      { rename: ['cards=passes', 'passes.pin=code'] },
    )
    expect(recordIn(await embedded())).toEqual((await service.user().all('/v1/passes?sort=id'))[0])
    expect((await derived()).body).toEqual({ loud: 'S3CRET' })
    await service.evolve({ name: 'others', fields: { pin: text } }, { drop: ['passes'] })
    for (const repeat of [embedded, derived]) expectProblem(await repeat(), 410, 'answer_withdrawn')
    expect(await service.user().all('/v1/others')).toEqual([])
  })
})

describe('events', () => {
  /** A card that has had each of these values. */
  async function cardWith(service, ...values) {
    const { id } = await service.user().create('cards', values[0])
    for (const value of values.slice(1)) await service.user().patch(`/v1/cards/${id}`, value)
    return id
  }

  test('get each backfill from their own values, and the secrets in it from the row', async () => {
    await using service = await serving({ fields: { cents: Type.Integer(), pin: writeOnly(text) } })
    const id = await cardWith(service, { cents: 150, pin: 'a' }, { cents: 275, pin: 'abc' })
    await service.evolve(
      {
        fields: {
          cents: Type.String({ format: 'decimal' }),
          pin: writeOnly(text),
          digits: Type.Integer(),
        },
      },
      { backfill: ['cards.cents=round(cents / 100.0, 2) -- in euros', 'cards.digits=length(pin)'] },
    )

    const history = await service.history(id)
    expect(history).toMatchObject([
      { version: 1, cents: '1.50', digits: 3 },
      { version: 2, cents: '2.75', digits: 3 },
    ])
    expect(JSON.stringify(history)).not.toContain('pin')
  })

  test("take the row's value where their own cannot be carried or breaks a new rule", async () => {
    await using service = await serving({ fields: { size: text, note: text } })
    const id = await cardWith(
      service,
      { size: 'big', note: 'long' },
      { size: '1' },
      { size: '2', note: 'ok' },
    )
    await service.evolve(
      { fields: { size: Type.Integer(), note: Type.String({ maxLength: 2 }) } },
      { backfill: ['cards.size=size::bigint'], keep: ['cards.note'] },
    )

    expect(await service.history(id)).toMatchObject([2, 1, 2].map((size) => ({ size, note: 'ok' })))
  })

  test('agree with the row on a random value, and use up no numbers of a sequence', async () => {
    await using service = await serving({ fields: { note: text } })
    const id = await cardWith(service, { note: 'a' }, { note: 'b' })
    writeFileSync(join(service.migrations, '0002_serial.sql'), 'create sequence records.serials')
    await service.evolve(
      { fields: { note: text, code: Type.String({ format: 'uuid' }), serial: Type.Integer() } },
      { backfill: ['cards.code=gen_random_uuid()', "cards.serial=nextval('records.serials')"] },
    )

    const { code } = (await service.user().get(`/v1/cards/${id}`)).body
    expect(await service.history(id)).toMatchObject(
      ['a', 'b'].map((note) => ({ note, code, serial: 1 })),
    )
  })

  test('keep the rest of their state data when one key of it must come from the row', async () => {
    const paid = (data) => ({ fields: {}, states: { fresh: {}, paid: { note: text, ...data } } })
    await using service = await serving(paid({ size: text }))
    const id = await cardWith(service, {})
    await service.user().post(`/v1/cards/${id}/go_paid`, { note: 'first', size: 'big' })
    await service.user().post(`/v1/cards/${id}/go_paid`, { note: 'second', size: '2' })
    const next = { size: Type.Integer(), code: text }
    const backfill = [`cards.paid.size="stateData" ->> 'size'`, 'cards.paid.code=gen_random_uuid()']
    generateMigration(
      catalogOf(project(paid(next)).resources),
      service.migrations,
      new Intents({ backfill }),
    )
    // A second file in the same run reads what the first could not work out.
    await service.evolve(paid({ ...next, label: text }), {
      backfill: [`cards.paid.label='size ' || ("stateData" ->> 'size')`],
    })

    const { code } = (await service.user().get(`/v1/cards/${id}`)).body.stateData
    expect((await service.history(id)).map(({ stateData }) => stateData)).toEqual([
      {},
      { note: 'first', size: 2, code, label: 'size 2' },
      { note: 'second', size: 2, code, label: 'size 2' },
    ])
  })

  test('of a deleted record go if nothing can stand in, and whoever would miss them is told', async () => {
    await using service = await serving({ fields: { size: text } })
    const repeat = await service.keyed('/v1/cards', { size: 'big' })
    const { next: behind } = (await service.user().get('/v1/events')).body
    await service.user().delete(`/v1/cards/${(await repeat()).body.id}`)
    await cardWith(service, { size: '1' })
    const { next: upToDate } = (await service.user().get('/v1/events')).body
    await service.evolve(
      { fields: { size: Type.Integer() } },
      { backfill: ['cards.size=size::bigint'] },
    )

    expect((await service.user().get('/v1/events')).body.items).toMatchObject([
      { record: { size: 1 } },
    ])
    expectProblem(await service.user().get(`/v1/events?after=${behind}`), 410, 'cursor_expired')
    expect((await service.user().get(`/v1/events?after=${upToDate}`)).status).toBe(200)
    expectProblem(await repeat(), 410, 'answer_withdrawn')
    expect(service.warnings).toEqual([
      expect.stringContaining('0 were given another, and 3 removed'),
    ])
  })

  test('move with their state, and name none that is gone', async () => {
    const states = { fresh: {}, held: {}, paid: { ref: text }, done: {} }
    await using service = await serving({ fields: {}, states })
    const id = await cardWith(service, {})
    for (const [state, data] of [['held'], ['paid', { ref: 'r' }], ['done']])
      await service.user().post(`/v1/cards/${id}/go_${state}`, data)
    await service.evolve(
      { fields: {}, states: { fresh: {}, settled: { proof: text }, done: {} } },
      {
        drop: ['cards.held'],
        'map-state': ['cards.paid=settled'],
        rename: ['cards.paid.ref=proof'],
      },
    )

    expect((await service.history(id)).map(({ state, stateData }) => [state, stateData])).toEqual([
      ['fresh', {}],
      ['done', {}],
      ['settled', { proof: 'r' }],
      ['done', {}],
    ])
    expect((await service.user().get('/v1/events?type=cards.action')).body.items).toMatchObject(
      ['held', 'paid', 'done'].map((state) => ({ type: `cards.action.go_${state}` })),
    )
  })

  test('that do not fit are named by check, and mended by a file that asks for it', async () => {
    const cards = { fields: { size: Type.Integer() } }
    await using service = await serving(cards)
    const { id } = (await (await service.keyed('/v1/cards', { size: 1 }))()).body
    await service.database
      .sql(`update typestate.events set record = replace(record, '"size":1', '"size":"1"');
      update typestate.idempotency_keys set result = replace(result, '"size":1', '"size":1,"old":2')`)
    expect(await service.check()).toMatchObject([
      { id, reason: expect.stringMatching(/^Its event \d+ does not fit/) },
      { id, reason: 'A replay of it does not fit.' },
    ])

    writeFileSync(join(service.migrations, '0002_refit.sql'), "call typestate.refit('cards')")
    await service.evolve(cards)
    expect(await service.check()).toEqual([])
    expect(await service.history(id)).toMatchObject([{ size: 1 }])
  })
})

test.each([
  ['a new nullable key', {}],
  ['a key that was optional', { by: Type.Optional(text) }],
])('state data gets null for %s, in rows and events', async (_name, paid) => {
  await using service = await serving({ fields: {}, states: { fresh: {}, paid } })
  const { id } = await service.user().create('cards', {})
  await service.user().post(`/v1/cards/${id}/go_paid`, {})
  await service.evolve({ fields: {}, states: { fresh: {}, paid: { by: orNull(text) } } })

  expect((await service.user().get(`/v1/cards/${id}`)).body.stateData).toEqual({ by: null })
  expect((await service.history(id))[1].stateData).toEqual({ by: null })
})

test('state data that has no value is left out of later events, once its key is optional', async () => {
  const fields = { note: text }
  await using service = await serving({
    fields,
    states: { fresh: {}, paid: { by: orNull(text), at: Type.Optional(text) } },
  })
  const { id } = await service.user().create('cards', { note: 'a' })
  await service.user().post(`/v1/cards/${id}/go_paid`, { by: null })
  await service.evolve(
    { fields, states: { fresh: {}, paid: { by: Type.Optional(text), when: Type.Optional(text) } } },
    { rename: ['cards.paid.at=when'] },
  )
  await service.user().patch(`/v1/cards/${id}`, { note: 'b' })

  expect((await service.history(id)).map(({ stateData }) => stateData)).toEqual([{}, {}, {}])
})

test('line ends in a default, a choice and a backfill reach the rows as they were written', async () => {
  const lines = 'a\r\nb\\n\r\u2028\n-- verify x: select 1\n-- fits {}\n'
  await using service = await serving({ fields: {} })
  const { id } = await service.user().create('cards', {})
  const choice = Type.Union([Type.Literal(lines), Type.Literal('other')])
  await service.evolve(
    { fields: { note: Type.String({ default: lines }), kind: choice, quoted: text } },
    { backfill: [`cards.kind=text'${lines}'`, `cards.quoted=$x$it's ${lines}$x$`] },
  )

  const expected = { note: lines, kind: lines, quoted: `it's ${lines}` }
  expect((await service.user().get(`/v1/cards/${id}`)).body).toMatchObject(expected)
  expect(await service.history(id)).toMatchObject([expected])
  await service.user().create('cards', expected)
})

test('a backfill that fails on a secret does not quote it', async () => {
  await using service = await serving({ fields: { pin: writeOnly(text) } })
  await service.user().create('cards', { pin: 's3cret' })
  const error = await service
    .evolve({ fields: { pin: writeOnly(Type.Integer()) } }, { backfill: ['cards.pin=pin::bigint'] })
    .catch((thrown) => thrown)

  expect(error.message).toContain('invalid input syntax for type bigint')
  expect(inspect(error)).not.toContain('s3cret')
})
