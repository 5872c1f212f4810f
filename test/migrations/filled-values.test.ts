import { inspect } from 'node:util'
import { expect, test } from 'vitest'
import { Type, writeOnly } from '../../index.ts'
import { serving } from '../support/cards.ts'

const text = Type.String()
const orNull = (schema) => Type.Union([schema, Type.Null()])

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
