import { expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { stateDataSql } from '../../db/sql/state-data.ts'
import { sql } from '../../db/sql/sql.ts'
import { toJson } from '../../db/sql/values.ts'
import { queryableField } from '../../src/list/fields.ts'
import { parseValue } from '../../src/schema/field.ts'
import { kept, startService } from '../support/service.ts'

const formatted = (format) => Type.String({ format })
const scalars = {
  text: Type.String(),
  choice: Type.Union([Type.Literal('true'), Type.Literal('1')]),
  integer: Type.Integer(),
  number: Type.Number(),
  decimal: formatted('decimal'),
  boolean: Type.Boolean(),
  date: formatted('date'),
  time: formatted('date-time'),
  uuid: formatted('uuid'),
}
const names = Object.keys(scalars)
const lists = Object.fromEntries(names.map((name) => [`${name}s`, Type.Array(scalars[name])]))
const probes = defineResource({
  name: 'probes',
  singular: 'Probe',
  fields: { n: Type.Integer() },
  initial: 'idle',
  states: { idle: {}, read: { ...scalars, ...lists } },
  indexes: [...names.map((name) => `stateData.${name}`), { sorted: 'stateData.text' }],
}).transition('take', {
  from: 'idle',
  to: 'read',
  input: { ...scalars, ...lists },
  apply: (_probe, stateData) => ({ state: 'read', stateData }),
})

// prettier-ignore
const TEXTS = [
  '', 'true', '1', '-12.50', '1e5', 'NaN', '١٢', '1\n', '9'.repeat(101), 'infinity', 'now',
  '2024-02-29', '2023-02-29', '1900-02-29', '2026-04-31', '2026-13-01', '2026-01-00', '2026-01-99', '0000-01-01', '0001-01-01', '9999-12-31', '9999-12-32',
  '2026-01-31T09:30:00Z', '2026-01-31t09:30:00.9999z', '2026-01-31T09:30:00.5+23:59', '2026-01-31T09:30:00-00:30', '2026-01-31T09:30:00',
  '2026-01-31T24:00:00Z', '2026-02-30T00:00:00Z', '0001-01-01T00:00:00+01:00', '9999-12-31T23:59:59.999Z', '9999-12-31T23:59:59-01:00',
  '019c1360-5c00-7000-8000-00000000000a', '019C1360-5C00-7000-8000-00000000000A', '019c13605c0070008000000000000000', 'g19c1360-5c00-7000-8000-00000000000a',
]
// prettier-ignore
const VALUES = [
  'null', 'true', 'false', '{}', '[]', '[1]', '1', '1.0', '-1.5', '9007199254740991', '9007199254740992', '1e30',
  '1.7976931348623157e308', '1e400', '5e-324', '1e-400', ...TEXTS.map((text) => JSON.stringify(text)),
]

const service = kept(await startService({ resources: [probes] }))
const user = await service.user()
const everywhere = (json) => `{${names.map((name) => `"${name}":${json},"${name}s":[${json}]`)}}`
const store = (n, data) =>
  service.database.sql(
    `insert into records.probes (id, owner, n, state, "stateData") values (gen_random_uuid(), $1, $2, 'read', $3)`,
    [user.id, n, data],
  )
for (const [n, json] of VALUES.entries()) await store(n, everywhere(json))
for (const data of ['7', '[]', '{}', `{${names.map((name) => `"${name}s":{}`)}}`])
  await store(-1, data)

const model = service.engine.catalog.models.get('probes')

test.each(names)(
  'SQL takes for a %s just what a record may hold there, and the rest for null',
  async (name) => {
    const [one, many] = [name, `${name}s`].map((key) => queryableField(model, `stateData.${key}`))
    const [value, list] = [one, many].map((field) =>
      toJson(field, stateDataSql(field, field.inData)),
    )
    const rows = await service.database.sql(
      sql`select (${value})::json as value, (${list})::json as list from records.probes order by n`.compile()
        .text,
    )
    const expected = VALUES.map((json) => parseValue(one, JSON.parse(json), []) ?? null)
    expect(rows).toEqual([
      ...Array(4).fill({ value: null, list: null }),
      ...expected.map((each) => ({ value: each, list: each === null ? [] : [each] })),
    ])
  },
)

test.each(names)('a walk by a %s meets each unfit row once', async (name) => {
  const met = []
  let cursor = ''
  do {
    const { status, body, text } = await user.get(
      `/v1/probes?sort=stateData.${name}&limit=7${cursor}`,
    )
    expect(status, text).toBe(200)
    met.push(...body.invalid.map(({ id }) => id))
    cursor = body.next && `&cursor=${body.next}`
  } while (cursor)
  expect([met.length, new Set(met).size]).toEqual([VALUES.length + 4, VALUES.length + 4])
})
