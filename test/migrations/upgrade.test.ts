import { expect, test, vi } from 'vitest'
import { migrate } from '../../db/migrations/apply.ts'
import { readMigrations } from '../../db/migrations/folder.ts'
import { libraryMigrations } from '../../db/schema/library.ts'
import { Type, defineResource, writeOnly } from '../../index.ts'
import { createDatabase, migrationsOf, query, roles } from '../support/database.ts'

const cards = defineResource({
  name: 'cards',
  singular: 'Card',
  fields: { size: Type.Integer(), pin: writeOnly(Type.String()) },
  initial: 'on',
  states: {
    on: { by: Type.Union([Type.String(), Type.Null()], { default: null }) },
    off: { why: Type.Union([Type.String(), Type.Null()]) },
  },
}).transition('stop', {
  from: 'on',
  to: 'off',
  apply: () => ({ state: 'off', stateData: { why: null } }),
})

const [owner, living, deleted, ofDropped] = Array.from({ length: 4 }, () => crypto.randomUUID())
const at = '2026-01-31T09:30:00.000Z'
const card = (id, values, stateData = {}) => ({
  id,
  owner,
  created: at,
  modified: at,
  version: 1,
  ...values,
  state: 'off',
  stateData,
})
const fitting = JSON.stringify(card(living, { size: 1 }, { why: 'x' }))

test.each(roles)(
  'what the first five library migrations let a change leave behind is mended (as a %s)',
  async (role) => {
    await using database = await createDatabase({ role })
    const migrations = readMigrations(migrationsOf([cards]))
    const [{ name, sql, checksum }] = migrations
    await query(
      database.url,
      `${libraryMigrations.slice(0, 5).join(';')}; ${sql}
    insert into typestate.library_migrations select generate_series(1, 5);
    insert into typestate.migrations values ('${name}', '${checksum}', now() - interval '1 hour');
    insert into typestate.users values ('${owner}', 'owner');
    insert into records.cards (id, owner, size, pin, state) values ('${living}', '${owner}', 7, 's3cret', 'off')`,
    )
    for (const record of [
      fitting,
      JSON.stringify(card(living, { size: 'big' })),
      JSON.stringify(card(deleted, { pin: 's3cret' })),
    ]) {
      await database.sql(
        `insert into typestate.events (id, owner, actor, "recordId", type, record)
        values (nextval('typestate.event_ids'), $1, $1, ($2::text::jsonb ->> 'id')::uuid, 'cards.updated', $2)`,
        [owner, record],
      )
    }
    const withSecret = card(living, { size: 1, pin: 's3cret' })
    const untouched = {
      fitting,
      user: JSON.stringify({ id: owner, name: 'owner' }),
      report: '{"created":1,"skipped":0,"failed":[],"ignoredColumns":[]}',
      '"both"': 'null\n',
      both: 'null\n',
    }
    const stored = {
      ...untouched,
      '"quoted"': JSON.stringify(withSecret),
      batch: `null\n${JSON.stringify(withSecret)}\n`,
      embedded: JSON.stringify({ made: [withSecret] }),
      derived: '{"loud":"S3CRET\\u0000"}',
      dropped: JSON.stringify(card(ofDropped, { pin: 's3cret' })),
    }
    await database.sql(
      `insert into typestate.idempotency_keys select $1, key, '', value, now() - interval '2 hours' from json_each_text($2)`,
      [owner, JSON.stringify(stored)],
    )

    // A command that knows no definitions may be the first to run.
    await migrate(database.url)
    const warn = vi.fn()
    await migrate(database.url, migrations, { warn })
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining('1 were given another, and 0 removed')],
    ])

    const mended = card(living, { size: 1 }, { why: null })
    expect(await database.sql('select "stateData" from records.cards')).toEqual([
      { stateData: { why: null } },
    ])
    const events = (await database.sql('select record from typestate.events order by id')).map(
      ({ record }) => record,
    )
    expect(events[0]).toBe(fitting)
    expect(events.slice(1).map((record) => JSON.parse(record))).toEqual([
      { ...mended, size: 7 },
      card(deleted, {}, { why: null }),
    ])
    const [{ results }] = await database.sql(
      'select json_object_agg(key, result) as results from typestate.idempotency_keys',
    )
    expect(results).toMatchObject({ ...untouched, derived: null, dropped: null })
    expect(JSON.parse(results.quoted)).toEqual(mended)
    expect(results.batch).toBe(`null\n${results.quoted}\n`)
    expect(JSON.parse(results.embedded)).toEqual({ made: [mended] })
  },
)
