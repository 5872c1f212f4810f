import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { mapValues } from '../../src/json.ts'
import { expectInvalid } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const text = fc.string({ unit: 'binary' }).map((value) => value.replaceAll('\0', ''))
const time = fc
  .date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
  .map((date) => date.toISOString())
const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0) // JSON has no -0.
const json = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constant(null),
    fc.boolean(),
    number,
    text,
    fc.array(tie('value'), { maxLength: 3 }),
    tie('object'),
  ),
  object: fc.dictionary(text, tie('value'), { maxKeys: 3, noNullPrototype: true }),
}))

// Several names are keywords of SQL, or controls of a list.
const scalars = {
  user: [Type.String(), text],
  order: [Type.Integer(), fc.maxSafeInteger()],
  limit: [Type.Number(), number],
  select: [Type.Boolean(), fc.boolean()],
  group: [Type.Union([Type.Literal("it's"), Type.Literal('b\\')]), fc.constantFrom("it's", 'b\\')],
  day: [Type.String({ format: 'date' }), time.map((value) => value.slice(0, 10))],
  at: [Type.String({ format: 'date-time' }), time],
  key: [Type.String({ format: 'uuid' }), fc.uuid()],
  price: [
    Type.String({ format: 'decimal' }),
    fc.stringMatching(/^(-?[1-9]\d{0,30}|0)(\.\d{1,20})?$/),
  ],
}
const kinds = {
  ...scalars,
  ...Object.fromEntries(
    Object.entries(scalars).flatMap(([name, [schema, values]]) => [
      [`${name}List`, [Type.Array(schema), fc.array(values, { maxLength: 3 })]],
      [`${name}OrNull`, [Type.Union([schema, Type.Null()]), fc.option(values)]],
    ]),
  ),
  times: [Type.Optional(Type.Array(scalars.at[0])), fc.option(fc.array(time), { nil: undefined })],
  nested: [
    Type.Object({ a: Type.Array(Type.Object({ b: Type.Number() })) }),
    fc.record({ a: fc.array(fc.record({ b: number })) }),
  ],
  free: [Type.Object({}), json.object],
  anything: [Type.Unknown(), json.value],
}

const things = defineResource({
  name: 'order',
  singular: 'Thing',
  fields: mapValues(kinds, ([schema]) => schema),
})
const holders = defineResource({
  name: 'holders',
  singular: 'Holder',
  fields: { value: Type.Unknown() },
})
const service = kept(await startService({ resources: [things, holders] }))
const user = await service.user()

const bodies = fc
  .record(mapValues(kinds, ([, values]) => values))
  .map((body) => JSON.parse(JSON.stringify(body)))
const fieldsOf = ({ id, owner, created, modified, version, ...fields }) => fields

test('every field type comes back as it went in, can be filtered on, and pages in order', async () => {
  const property = fc.asyncProperty(bodies, bodies, async (body, replacement) => {
    const created = await user.create('order', body)
    expect(fieldsOf(created)).toEqual(body)
    const filters = new URLSearchParams(
      Object.keys(scalars).map((name) => [`${name}.eq`, body[name]]),
    )
    expect(await user.all(`/v1/order?${filters}`)).toEqual([created])

    await user.put(`/v1/order/${created.id}`, replacement)
    expect(fieldsOf((await user.get(`/v1/order/${created.id}`)).body)).toEqual(replacement)
  })
  await fc.assert(property, { seed: 3, numRuns: 60 })

  // The order of text is the database's, and so is that of a decimal longer than a number.
  for (const name of ['order', 'limit', 'select', 'day', 'at', 'key']) {
    const values = (await user.all(`/v1/order?sort=${name}&limit=7`)).map((each) => each[name])
    expect(values, name).toHaveLength(60)
    expect(values, name).toEqual(values.toSorted((a, b) => Number(a > b) - Number(a < b)))
  }
  for (const sort of Object.keys(scalars).flatMap((name) => [name, `-${name}OrNull`])) {
    expect(await user.all(`/v1/order?sort=${sort}&limit=7`), sort).toEqual(
      await user.all(`/v1/order?sort=${sort}&limit=100`),
    )
  }
})

test.each([
  ['order', 2 ** 53],
  ['price', 1.5],
  ['price', 'NaN'],
  ['group', 'c'],
  ['key', '1'],
  ['free', []],
])('%s refuses %j', async (name, value) => {
  expectInvalid(
    await user.post('/v1/order', { ...fc.sample(bodies, { seed: 1 })[0], [name]: value }),
    `/${name}`,
  )
})

test.each([
  [
    { size: 1, colour: 'red' },
    { size: 2, colour: null, shape: 'round' },
    { size: 2, shape: 'round' },
  ],
  [
    { box: { lid: 1, base: 2 } },
    { box: { lid: null, side: { gone: null } } },
    { box: { base: 2, side: {} } },
  ],
  [{ list: [{ x: 1 }] }, { list: [null] }, { list: [null] }],
  [{ kept: null }, { added: 1 }, { kept: null, added: 1 }],
  [[1, 2], { x: 1, y: null }, { x: 1 }],
  [{ x: 1 }, ['list'], ['list']],
  [{ x: 1 }, 'text', 'text'],
  [{ x: 1 }, null, null],
])('RFC 7396: %j patched with %j is %j', async (value, patch, result) => {
  const { id } = await user.create('holders', { value })
  expect((await user.patch(`/v1/holders/${id}`, { value: patch })).body.value).toEqual(result)
})

test('nested schemas can be shared, take cents, and store null in a patch', async () => {
  const price = Type.Object(
    { amount: Type.Number({ multipleOf: 0.01 }), note: Type.Union([Type.String(), Type.Null()]) },
    { $id: 'Price' },
  )
  const offers = defineResource({
    name: 'offers',
    singular: 'Offer',
    fields: { prices: Type.Object({ net: price, gross: price }) },
  })
  await using shop = await startService({ resources: [offers] })
  const each = { amount: 19.99, note: 'a' }
  const { id } = await shop.admin.create('offers', { prices: { net: each, gross: each } })

  const { body } = await shop.admin.patch(`/v1/offers/${id}`, { prices: { net: { note: null } } })
  expect(body.prices).toEqual({ net: { ...each, note: null }, gross: each })
})

test('a record can have more fields than a SQL function can have arguments', async () => {
  const body = Object.fromEntries(
    Array.from({ length: 200 }, (_, n) => [`field${n}`, `100%s ${n}`]),
  )
  const wide = defineResource({
    name: 'wides',
    singular: 'Wide',
    fields: mapValues(body, () => Type.String()),
  })
  await using other = await startService({ resources: [wide] })

  expect(fieldsOf(await other.admin.create('wides', body))).toEqual(body)
})
