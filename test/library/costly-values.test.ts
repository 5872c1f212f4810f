import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Type } from '../../index.ts'
import { describeFields } from '../../src/schema/field.ts'
import { mergeValue, parseObject } from '../../src/schema/input.ts'

const parse = (schema, value) => parseObject(describeFields({ value: schema }, ''), { value }).value
const unique = (items) => Type.Array(items, { uniqueItems: true })
const listOf = (length, item) => Array.from({ length }, (_, n) => item(n))

test.each([
  ['a field', unique(Type.Unknown()), (items) => items],
  ['a key', Type.Object({ in: unique(Type.Unknown()) }), (items) => ({ in: items })],
  ['a variant', Type.Union([Type.String(), unique(Type.Object({}))]), (items) => items],
])('uniqueItems in %s reads each item once', (_, schema, wrap) => {
  let reads = 0
  const items = listOf(1000, (n) =>
    Object.defineProperty({}, 'n', { enumerable: true, get: () => (reads++, n) }),
  )
  const { check } = describeFields({ value: schema }, '').get('value')

  expect(check(wrap(items), 'value')).toBeUndefined()
  expect(reads).toBeLessThanOrEqual(2 * items.length)
})

test('uniqueItems refuses exactly the lists that hold two equal values', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom(1, '1', '', null, 'null', true, '__proto__'),
      fc.array(tie('value'), { maxLength: 2 }),
      fc.dictionary(fc.constantFrom('a', 'valueOf'), tie('value'), { noNullPrototype: true }),
    ),
  }))
  const property = fc.property(fc.array(value, { maxLength: 5 }), (items) => {
    const repeats = items.some((a, at) => items.slice(0, at).some((b) => isDeepStrictEqual(a, b)))
    const attempt = () => parse(unique(Type.Unknown()), items)

    if (repeats) expect(attempt).toThrow('must not have duplicate items')
    else expect(attempt()).toEqual(items)
  })
  fc.assert(property, { seed: 5, numRuns: 500 })
  expect(() => parse(unique(Type.Object({})), [{ a: 1, b: 2 }, {}, { b: 2, a: 1 }])).toThrow(
    'items 0 and 2 are identical',
  )
})

test.each([
  ['date-time', ['2026-01-31T10:30:00+01:00', '2026-01-31T09:30:00Z']],
  ['uuid', ['019c1360-5c00-7000-8000-00000000000a', '019C1360-5C00-7000-8000-00000000000A']],
])('uniqueItems sees through two spellings of one %s', (format, items) => {
  expect(() => parse(unique(Type.String({ format })), items)).toThrow('duplicate items')
})

test('a key is not spelt out again for each item of a union under it', () => {
  const schema = Type.Record(Type.String(), Type.Array(Type.Union([Type.String(), Type.Number()])))
  const { check } = describeFields({ value: schema }, '').get('value')
  const replace = vi.spyOn(String.prototype, 'replace')
  const found = check({ key: listOf(1000, (n) => n) }, 'value')
  const calls = replace.mock.calls.length
  replace.mockRestore()

  expect(found).toBeUndefined()
  expect(calls).toBe(0)
})

test.each([
  ['by the square of a long text', '[a-z]+@', 'a'.repeat(300_000)],
  ['by a high power of a middling one', '^\\w*\\d*\\w*\\d*\\w*$', `${'1'.repeat(200)}!`],
  ['exponentially in a short one', '^(a+)+$', `${'a'.repeat(34)}!`],
])('a pattern that backtracks %s is stopped', (_, pattern, text) => {
  const nested = Type.Object({ in: Type.Union([Type.String({ pattern }), Type.Null()]) })

  expect(() => parse(Type.String({ pattern }), text)).toThrow('within the limit of 250 ms')
  expect(() => parse(nested, { in: text })).toThrow('within the limit of 250 ms')
})

test('a pattern still decides on long text', () => {
  const letters = Type.String({ pattern: '^[a-z]+$' })

  expect(parse(letters, 'a'.repeat(100_000))).toHaveLength(100_000)
  expect(() => parse(letters, `${'a'.repeat(100_000)}!`)).toThrow('must match pattern')
})

test.each(['é'.repeat(1001), '%C3%A9'.repeat(200), `xn--a-${'ba'.repeat(500)}`])(
  'an international host of no possible length is not given to the URL parser (%#)',
  (long) => {
    const url = Type.String({ format: 'http-url' })
    expect(parse(url, `https://café.example/${long}`)).toContain(long)
    const parser = vi.spyOn(globalThis, 'URL')
    onTestFinished(() => parser.mockRestore())

    expect(() => parse(url, `https://${long}/`)).toThrow('must be an http or https URL')
    expect(parser).not.toHaveBeenCalled()
  },
)

test('every amount in cents is a multiple of 0.01, and no half cent is', () => {
  const amount = Type.Number({ multipleOf: 0.01 })
  const property = fc.property(fc.integer({ min: 0, max: 1e13 }), (cents) => {
    expect(parse(amount, cents / 100)).toBe(cents / 100)
    expect(() => parse(amount, (cents + 0.5) / 100)).toThrow('must be multiple of 0.01')
  })
  fc.assert(property, { seed: 5 })
  expect(() => parse(Type.Integer({ multipleOf: 2 }), 2 ** 53 - 1)).toThrow('multiple of 2')
})

test('defaults stop being filled in at the limit', () => {
  const item = Type.Object({ text: Type.String({ default: 'x'.repeat(100_000) }) })

  expect(
    parse(
      Type.Array(item),
      listOf(80, () => ({})),
    ),
  ).toHaveLength(80)
  expect(() =>
    parse(
      Type.Array(item),
      listOf(90, () => ({})),
    ),
  ).toThrow('`value` would pass the limit of 8388608 bytes.')
})

test('a merge shares what the patch leaves alone, and each default is a copy', () => {
  const tags = Type.Array(Type.String(), { default: [] })
  const schema = Type.Object({
    kept: Type.Array(Type.Object({ tags })),
    added: Type.Array(Type.Object({ tags })),
  })
  const stored = { kept: [{ tags: ['a'] }], added: [] }
  const field = describeFields({ value: schema }, '').get('value')
  const { kept, added } = mergeValue(field, stored, { added: [{}, {}] })

  expect(kept).toBe(stored.kept)
  expect(added).toEqual([{ tags: [] }, { tags: [] }])
  expect(added[0].tags).not.toBe(added[1].tags)
})

test("what is stored is the object's own keys at the time of the call", () => {
  class Place {
    near = ['a']
    toJSON() {
      return 'unchecked'
    }
  }
  const given = new Place()
  const parsed = parse(Type.Object({}), given)
  given.near.push('b')

  expect(JSON.stringify(parsed)).toBe('{"near":["a"]}')
})
