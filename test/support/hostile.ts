import { expect } from 'vitest'
import { Type, defineResource, ref } from '../../index.ts'
import { times } from './http.ts'
import type { TestDatabase } from './database.ts'

/** Values that a host or an administrator can give, each of which would change some result. */
export const HOSTILE = {
  extra_float_digits: '0',
  gin_fuzzy_search_limit: '1',
  row_security: 'off',
  exit_on_error: 'on',
  search_path: 'shadows, pg_catalog, public',
  standard_conforming_strings: 'off',
  backslash_quote: 'off',
  array_nulls: 'off',
  transform_null_equals: 'on',
  client_encoding: 'LATIN1',
  TimeZone: `'Pacific/Kiritimati'`,
  DateStyle: 'German',
  IntervalStyle: 'sql_standard',
  bytea_output: 'escape',
  quote_all_identifiers: 'on',
  check_function_bodies: 'off',
  jit: 'off',
}

export async function makeHostile(database: TestDatabase, settings: object = HOSTILE) {
  await database.sql(`create schema shadows; grant usage on schema shadows to public;
    create function shadows.to_json(anyelement) returns json language sql as $$ select '"shadowed"'::json $$`)
  for (const [name, value] of Object.entries(settings))
    await database.sql(`alter database ${database.name} set ${name} = ${value}`)
}

const probes = defineResource({ name: 'probes', singular: 'Probe', fields: {} })
const samples = defineResource({
  name: 'samples',
  singular: 'Sample',
  fields: {
    label: Type.String(),
    n: Type.Number({ default: 0 }),
    ns: Type.Array(Type.Number(), { default: [] }),
    tags: Type.Array(Type.String(), { default: [] }),
    day: Type.Optional(Type.String({ format: 'date' })),
    at: Type.Optional(Type.String({ format: 'date-time' })),
    probeId: Type.Optional(ref(probes)),
  },
  unique: ['label'],
  searchable: ['label'],
})
export const resources = [probes, samples]

/** Writes and reads whatever those settings could spoil. */
export async function expectRightResults(service, database: TestDatabase) {
  const user = await service.user()
  const sample = {
    label: "Crème brûlée's \\ 日本語",
    n: 1 / 3,
    ns: [0.1 + 0.2],
    tags: ['NULL', '\\'],
    day: '2030-01-02',
    at: '2030-01-02T23:04:05.678Z',
  }
  const created = await user.create('samples', sample)
  await times(30, (n) => user.create('samples', { label: `plain ${n}`, n: (n + 2) / 3 }))
  await database.sql('vacuum records.samples') // Until then, the terms are in a list beside the index.
  const again = await user.post('/v1/samples', sample)
  const dangling = await user.post('/v1/samples', { label: 'b', probeId: crypto.randomUUID() })
  const once = await user.post(
    '/v1/samples',
    { ...sample, label: 'c', n: -1 / 3 },
    { 'idempotency-key': 'in a transaction' },
  )

  expect(created).toMatchObject(sample)
  expect(once.body).toMatchObject({ ...sample, label: 'c', n: -1 / 3 })
  expect([again.status, dangling.status]).toEqual([409, 422])
  expect(await user.all('/v1/samples?q=creme')).toEqual([created])
  expect(await user.all('/v1/samples?q=plain')).toHaveLength(30)
  expect(await user.all('/v1/samples?sort=n&n.gt=0&n.lt=1&limit=1')).toMatchObject([
    { n: 1 / 3 },
    { n: 2 / 3 },
  ])
  expect((await user.get('/v1/events?limit=1')).body.items).toMatchObject([{ record: created }])
}
