import { expect, test } from 'vitest'
import { Type, ref, users, writeOnly } from '../../index.ts'
import { serving } from '../support/cards.ts'
import { expectProblem } from '../support/http.ts'

const text = Type.String()

const everyKind = async (service) => [
  await service.keyed('/v1/cards', { pin: 's3cret' }),
  await service.keyed('/v1/batch', {
    operations: [{ op: 'create', resource: 'cards', body: { pin: 's3cret' } }],
  }),
  await service.keyed('/v1/embed'),
]
const recordIn = ({ body }) => body.results?.[0] ?? body.made?.[0] ?? body

test('replays of a write, a batch and a custom route lose a field that becomes write-only, and write nothing', async () => {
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

test('replays are each written once, however many records they hold', async () => {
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

test('replays of a former assignee take nothing from a row that they may not see', async () => {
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

test('replays follow a resource through a rename, and are withdrawn when it is dropped', async () => {
  await using service = await serving({ fields: { pin: text } })
  const [embedded, derived] = [await service.keyed('/v1/embed'), await service.keyed('/v1/derive')]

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
