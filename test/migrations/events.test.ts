import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { generateMigration } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { Type, writeOnly } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { project, serving } from '../support/cards.ts'
import { expectProblem } from '../support/http.ts'

const text = Type.String()

/** A card that has had each of these values. */
async function cardWith(service, ...values) {
  const { id } = await service.user().create('cards', values[0])
  for (const value of values.slice(1)) await service.user().patch(`/v1/cards/${id}`, value)
  return id
}

test('events get each backfill from their own values, and the secrets in it from the row', async () => {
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

test("events take the row's value where their own cannot be carried or breaks a new rule", async () => {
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

test('events agree with the row on a random value, and use up no numbers of a sequence', async () => {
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

test('events keep the rest of their state data when one key of it must come from the row', async () => {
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

test('events of a deleted record go if nothing can stand in, and whoever would miss them is told', async () => {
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
  expect(service.warnings).toEqual([expect.stringContaining('0 were given another, and 3 removed')])
})

test('events move with their state, and name none that is gone', async () => {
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

test('events that do not fit are named by check, and mended by a file that asks for it', async () => {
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
