import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { bookmarks } from '../../resources/bookmarks.ts'
import { modelOf } from '../../src/resource/define.ts'
import type { AnyResource } from '../../src/resource/record.ts'
import { read, write } from '../support/files.ts'

// prettier-ignore
const AWKWARD = [
  '', ' ', '\u00a0', '\ufeff', '\ufffd', '\u2028', '\u0085', '\t', '\r', '\n', '\r\n', ',', ';', '|',
  '"', "'", '\\', '=', '-', '@', '[', ']', '[]', 'null',
  '{', '}', '(', ')', '0', 'a', 'é', '😀', '&amp;', '</A>', '<!--',
]
const text = fc.oneof(
  { weight: 4, arbitrary: fc.string({ unit: fc.constantFrom(...AWKWARD), maxLength: 4 }) },
  fc.string({ unit: 'binary' }).map((any) => any.replaceAll('\0', '')),
)
const time = fc
  .oneof(
    fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true }),
    fc.nat().map((seconds) => new Date(seconds * 1000)),
  )
  .map((date) => date.toISOString())

const KINDS = {
  text: [Type.String(), text],
  choice: [
    Type.Union([Type.Literal('-'), Type.Literal('a'), Type.Literal('A'), Type.Literal('')]),
    fc.constantFrom('-', 'a', 'A', ''),
  ],
  integer: [Type.Integer(), fc.maxSafeInteger()],
  number: [
    Type.Number(),
    fc.oneof(
      fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0), // No -0.
      fc.constant(1.125),
    ),
  ],
  decimal: [Type.String({ format: 'decimal' }), fc.constantFrom('-1.500', '0', '12.50', '1.250')],
  boolean: [Type.Boolean(), fc.boolean()],
  date: [Type.String({ format: 'date' }), time.map((iso) => iso.slice(0, 10))],
  time: [Type.String({ format: 'date-time' }), time],
  uuid: [Type.String({ format: 'uuid' }), fc.uuid()],
} as const

async function expectRestored(resource: AnyResource, format: string, record: fc.Arbitrary<object>) {
  // Rows with one URL are one bookmark.
  const file = fc.uniqueArray(record, { minLength: 1, selector: (each) => each['url'] ?? each })
  const restores = fc.asyncProperty(file, async (records) => {
    const result = await read(resource, await write(resource, format, records))
    expect([result.failed, result.ignored]).toEqual([[], []])
    expect(result.records).toEqual(records)
  })
  await fc.assert(restores, { seed: 1, numRuns: 40 })
}

const cases = Object.entries(KINDS).flatMap(([kind, [schema, value]]) => [
  [kind, schema, value] as const,
  [`list of ${kind}`, Type.Array(schema), fc.array<unknown>(value, { maxLength: 3 })] as const,
])

test.each(cases)('%s comes back from an export, however it may be left out', async (_, ...rest) => {
  const [schema, value] = rest as [(typeof rest)[0], fc.Arbitrary<unknown>]
  const samples = fc.sample(value, { seed: 1, numRuns: 200 })
  const byLength = samples.sort((a, b) => JSON.stringify(a).length - JSON.stringify(b).length)
  const things = defineResource({
    name: 'things',
    singular: 'Thing',
    fields: {
      required: schema,
      optional: Type.Optional(schema),
      nullable: Type.Union([schema, Type.Null()]),
      emptyByDefault: { ...schema, default: byLength[0] },
      defaulted: { ...schema, default: byLength.at(-1) },
      both: Type.Union([schema, Type.Null()], { default: byLength.at(-1) }),
    },
    formats: ['csv'] as never, // The kind is not known until the test runs.
  })
  const record = fc.record({
    required: value,
    optional: fc.option(value, { nil: undefined }),
    nullable: fc.option(value),
    emptyByDefault: value,
    defaulted: value,
    both: fc.option(value),
  })
  for (const format of modelOf(things).formats) await expectRestored(things, format, record)
})

test.each(modelOf(bookmarks).formats)('every bookmark comes back from %s', async (format) => {
  const record = fc.record({
    url: text.map((path) => `https://a.example/${path.replace(/[\s\p{Cc}]/gu, '')}`),
    title: text,
    notes: text,
    tags: fc.array(text, { maxLength: 3 }),
    unread: fc.boolean(),
    savedAt: fc.option(time, { nil: undefined }),
  })
  await expectRestored(bookmarks, format, record)
})
