import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { kept, startService } from '../support/service.ts'

const text = (format: string) => Type.String({ format })
const choice = () =>
  Type.Union([Type.Literal("it's"), Type.Literal('a\\"b,'), Type.Literal('NULL')])
const KINDS = {
  text: [Type.String(), 'é'.repeat(70)],
  choice: [choice(), 'a\\"b,'],
  integer: [Type.Integer(), 3],
  number: [Type.Number(), 0.1],
  flag: [Type.Boolean(), true],
  decimal: [text('decimal'), '1.50'],
  date: [text('date'), '2026-01-31'],
  time: [text('date-time'), '2026-01-31T09:30:00.000Z'],
  uuid: [text('uuid'), '019c1360-5c00-7000-8000-000000000000'],
}
const FIELDS = Object.entries(KINDS).flatMap(([name, [schema, value]]) => [
  [name, Type.Optional(schema), value],
  [`${name}s`, Type.Optional(Type.Array(schema)), [value]],
])
FIELDS.push(['json', Type.Optional(Type.Object({ a: Type.Integer() })), { a: 1 }])

const things = defineResource({
  name: 'things',
  singular: 'Thing',
  fields: Object.fromEntries(FIELDS),
  searchable: ['text', 'texts'],
  indexes: ['choice', 'text'],
  initial: 'open',
  states: { open: {}, closed: {} },
}).transition('close', { from: 'open', to: 'closed' })

const service = kept(await startService({ resources: [things] }))
const user = await service.user()
const full = Object.fromEntries(FIELDS.map(([name, , value]) => [name, value]))
const [thing] = await Promise.all([full, full, {}, {}].map((body) => user.create('things', body)))

// prettier-ignore
const EDGES = [
  '', ' ', '\0', '\\', '"', '{', '%', ',', 'null', 'NULL', 'false', 'open', "it's", '-0', '0', '1e308', '1e309', '5e-324',
  '1e-400', '9007199254740991', '9007199254740993', '9223372036854775808', '999999999999999', 'NaN', '0000-01-01',
  '9999-12-31T23:59:59.999-23:59', '0001-01-01T00:00:00Z', '2026-01-31t09:30:00z', '9'.repeat(100), '__proto__',
  'constructor', '\u0301', '\ufdfa', '😀',
]
const SORTABLE = [...Object.keys(KINDS), 'id', 'owner', 'created', 'version', 'state']
const NAMES = [...FIELDS.map(([name]) => name), ...SORTABLE, 'stateData', '__proto__', '']
const OPERATORS = ['', '.ne', '.lt', '.gte', '.in', '.contains', '.null', '.', '.eq.eq']

const among = (values: unknown[]) => fc.constantFrom(...values)
const anyText = fc.oneof(among(EDGES), among(EDGES), fc.string({ unit: 'grapheme', maxLength: 6 }))
const pair = (name: string, value: unknown) => `${name}=${encodeURIComponent(String(value))}`
const sort = fc
  .array(fc.tuple(among(['', '-']), among(SORTABLE)), { minLength: 1, maxLength: 3 })
  .map((keys) => keys.map((key) => key.join('')).join())
const filter = fc
  .tuple(among(NAMES), among(OPERATORS), fc.option(anyText, { freq: 2 }))
  .map(([name, operator, value]) => pair(name + operator, value ?? thing[name]))
const q = fc
  .array(fc.oneof(anyText, among(['or', '-', '"', '“', 'é', 'ไทย', 'a b'])), { maxLength: 6 })
  .chain((parts) => among([parts.join(' '), parts.join('')]))
const noise = fc.string({ unit: among([...'&=%+.,;[]a0F']), maxLength: 8 })
const control = (...names: string[]) =>
  fc.tuple(among(names), anyText).map(([name, value]) => pair(name, value))
const queryOf = (...parts: fc.Arbitrary<string>[]) =>
  fc.array(fc.oneof(...parts), { minLength: 1, maxLength: 2 }).map((all) => all.join('&'))

/** Every answer is a page or a refusal, and the run has met both. */
async function neverFails(paths: fc.Arbitrary<string>, numRuns: number, refusals = [400]) {
  const seen = new Set<number>()
  const property = fc.asyncProperty(paths, async (path) => {
    const { status, text } = await user.get(path)
    seen.add(status)
    expect([200, ...refusals], text).toContain(status)
  })
  await fc.assert(property, { seed: 10, numRuns })
  expect([...seen]).toEqual(expect.arrayContaining([200, 400]))
}

test.each([
  ['/v1/things?count=true&', 500],
  ['/v1/things/export?', 150],
])('no query string fails %s', async (path, runs) => {
  const sorted = sort.map((keys) => pair('sort', keys))
  const controls = control('limit', 'sort', 'assigned', 'cursor', 'format')
  await neverFails(
    queryOf(filter, filter, filter, sorted, controls, noise).map((query) => path + query),
    runs,
  )
})

test('no search fails', async () => {
  await neverFails(
    q.map((words) => `/v1/things?${pair('q', words)}`),
    200,
  )
})

test('no cursor fails, be it damaged or made by hand', async () => {
  const real = await Promise.all(
    fc.sample(sort, { seed: 10, numRuns: 25 }).map(async (keys) => {
      const { next } = (await user.get(`/v1/things?sort=${keys}&limit=1`)).body
      return { keys, json: Buffer.from(next, 'base64url').toString() }
    }),
  )
  const value = fc.oneof(
    anyText,
    fc.double(),
    fc.jsonValue({ maxDepth: 1 }),
    among(Object.values(full)),
  )
  const anchor = fc.oneof(fc.tuple(value), fc.tuple(value, among(['0'.repeat(32), null, 1])), value)
  const cursors = among(real).chain(({ keys, json }) => {
    const parts = JSON.parse(json)
    const damaged = fc
      .tuple(fc.nat(json.length), fc.nat(2), anyText)
      .map(([at, length, insert]) => json.slice(0, at) + insert + json.slice(at + length))
    const made = fc
      .tuple(fc.nat(parts.length - 2), anchor)
      .map(([at, other]) => JSON.stringify(parts.with(at + 1, other)))
    return fc
      .oneof(
        damaged,
        made,
        made.map((cursor) => cursor.replaceAll('#', '')),
      )
      .map(
        (cursor) => `/v1/things?sort=${keys}&cursor=${Buffer.from(cursor).toString('base64url')}`,
      )
  })
  await neverFails(cursors, 400)
})

test('no event id or type fails the feed or a history', async () => {
  const type = fc
    .array(fc.oneof(among(['things', 'things.action', 'close', 'created', 'thi']), anyText), {
      maxLength: 3,
    })
    .map((segments) => pair('type', segments.join('.')))
  const feed = queryOf(type, control('after', 'limit'), noise).map((query) => `/v1/events?${query}`)
  const history = queryOf(control('cursor', 'limit'), noise).map(
    (query) => `/v1/things/${thing.id}/history?${query}`,
  )
  await neverFails(fc.oneof(feed, history), 300, [400, 410])
})
