import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Type } from '../../index.ts'
import { isObject, mapValues } from '../../src/json.ts'
import { project } from '../../src/schema/conform.ts'
import { describeField } from '../../src/schema/field.ts'
import { mergeValue } from '../../src/schema/input.ts'
import { toJsonSchema } from '../../src/schema/json-schema.ts'

// A shape is a schema and a source of its values, so the model needs none of the library's checks.
const plain = { noNullPrototype: true }
const key = fc.constantFrom('a', 'b', 'c')
const text = { schema: Type.String(), values: fc.constantFrom('x', 'y') }
const count = { schema: Type.Integer(), values: fc.nat(2) }
const nullable = ({ schema, values }) => ({
  schema: Type.Union([schema, Type.Null()]),
  values: fc.option(values, { freq: 2 }),
})
const optional = ({ schema, values }) => ({ schema: Type.Optional(schema), values, optional: true })
const objectOf = (members) => ({
  schema: Type.Object(mapValues(members, ({ schema }) => schema)),
  values: fc.record(
    mapValues(members, ({ values }) => values),
    { ...plain, requiredKeys: Object.keys(members).filter((name) => !members[name].optional) },
  ),
})
const tagged = (members, kind) =>
  objectOf({ ...members, kind: { schema: Type.Literal(kind), values: fc.constant(kind) } })
const unionOf = (variants) => ({
  schema: Type.Union(variants.map(({ schema }) => schema)),
  values: fc.oneof(...variants.map(({ values }) => values)),
})
const { object: shapes } = fc.letrec((tie) => ({
  any: fc.oneof(
    { maxDepth: 2, depthIdentifier: 'shape' },
    fc.constantFrom(text, count),
    { weight: 3, arbitrary: tie('object') },
    tie('object').map((shape) => unionOf([text, shape])),
    tie('any').map(({ schema, values }) => ({
      schema: Type.Array(schema),
      values: fc.array(values, { maxLength: 2 }),
    })),
  ),
  members: fc.dictionary(
    key,
    fc.oneof(tie('any'), tie('any').map(nullable), tie('any').map(optional)),
    { ...plain, minKeys: 1, maxKeys: 2 },
  ),
  object: fc.oneof(
    tie('members').map(objectOf),
    fc.tuple(tie('members'), tie('members')).map((both) => unionOf(both.map(tagged))),
    tie('any').map(({ schema, values }) => ({
      schema: Type.Record(Type.String(), schema),
      values: fc.dictionary(key, values, { ...plain, maxKeys: 2 }),
    })),
  ),
}))

/** The merge patch that a client would send to get from one value to the other. */
function difference(before, after) {
  if (!isObject(after)) return after
  const from = isObject(before) ? before : {}
  const removed = Object.keys(from).filter((name) => !(name in after))
  const changed = Object.keys(after).filter(
    (name) => JSON.stringify(from[name]) !== JSON.stringify(after[name]),
  )
  return Object.fromEntries([
    ...removed.map((name) => [name, null]),
    ...changed.map((name) => [name, difference(from[name], after[name])]),
  ])
}

const cases = shapes.chain(({ schema, values }) => fc.tuple(fc.constant(schema), values, values))

test('a patch leads from any value of a schema to any other, and changes neither', () => {
  const property = fc.property(cases, ([schema, before, after]) => {
    const patch = difference(before, after)
    const given = JSON.stringify([before, patch])

    expect(mergeValue(describeField('value', schema), before, patch)).toStrictEqual(after)
    expect(JSON.stringify([before, patch])).toBe(given)
  })
  fc.assert(property, { seed: 11, numRuns: 200 })
})

test("a handler's result keeps all that its schema names, and nothing else", () => {
  const withSecrets = (value) =>
    Array.isArray(value)
      ? value.map(withSecrets)
      : isObject(value)
        ? { ...mapValues(value, withSecrets), ...('kind' in value && { secret: 'x' }) }
        : value
  const property = fc.property(cases, ([schema, value]) => {
    const sent = JSON.stringify(project(toJsonSchema(schema, 'value'), withSecrets(value)))

    expect(JSON.parse(sent)).toEqual(value)
  })
  fc.assert(property, { seed: 11, numRuns: 200 })
})

const short = Type.Object({ name: Type.String() })
const long = Type.Object({ name: Type.String(), note: Type.Union([Type.String(), Type.Null()]) })

test('of two variants that a result could be cut to, it is cut to the fuller', () => {
  const schema = toJsonSchema(Type.Union([short, long]), 'value')

  expect(project(schema, { name: 'a', note: 'b', secret: 1 })).toEqual({ name: 'a', note: 'b' })
  expect(project(schema, { name: 'a', secret: 1 })).toEqual({ name: 'a' })
})

test('a patch does not turn what it leaves alone into another variant', () => {
  const schema = Type.Object({ theme: Type.String(), who: Type.Union([long, short]) })

  expect(
    mergeValue(describeField('value', schema), { theme: 'a', who: { name: 'b' } }, { theme: 'c' }),
  ).toEqual({ theme: 'c', who: { name: 'b' } })
})
