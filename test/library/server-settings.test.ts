import { describe, expect, test } from 'vitest'
import { checkRows } from '../../db/check.ts'
import { generateMigration } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { maintain } from '../../db/schema/maintenance.ts'
import { Query } from '../../db/sql/query.ts'
import { sql } from '../../db/sql/sql.ts'
import { Type, defineResource } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { expectRightResults, makeHostile, resources } from '../support/hostile.ts'
import { expectProblem } from '../support/http.ts'
import { startProxy } from '../support/proxy.ts'
import { kept, startInstance } from '../support/service.ts'

/** What hand-written SQL could hold: a trigger, a default or a backfill. */
const EXPRESSIONS = [
  [sql`(1 / 3::float8)::text`, '0.3333333333333333'],
  [sql`to_json(1)::text`, '1'],
  [sql`length('\\n')::text`, '2'],
  [sql`E'\\''`, "'"],
  [sql`(('{NULL}'::text[])[1] is null)::text`, 'true'],
  [sql`((1 = null) is null)::text`, 'true'],
  [sql`'2030-01-02T23:00Z'::timestamptz::text`, '2030-01-02 23:00:00+00'],
  [sql`interval '1 day'::text`, '1 day'],
  [sql`'a'::bytea::text`, '\\x61'],
  [sql`quote_ident('a')`, 'a'],
  [sql`chr(26085)`, '日'],
]
const everything = Query.select(EXPRESSIONS.map(([expression]) => expression))
const expected = EXPRESSIONS.map(([, value]) => value)

describe('on a database with hostile settings', async () => {
  const database = kept(await createDatabase())
  await makeHostile(database)
  const service = kept(await startInstance(database.url, { resources }))

  test('requests get the right results, and the rows pass their check', async () => {
    await expectRightResults(service, database)

    const tables = [...service.engine.tables.values()]
    expect(await checkRows(database.url, tables, () => {})).toEqual({ checked: 32, invalid: [] })
  })

  test('SQL means the same in every kind of session', async () => {
    const user = crypto.randomUUID()
    for (const session of [service.engine.reader(user), service.engine.writer(user)]) {
      expect(await session.run(everything)).toEqual([expected])
      expect(await session.atomically((tx) => tx.run(everything))).toEqual([expected])
    }
    const all = `select array[${everything.compile().text.slice('select '.length)}] as values`
    expect(await maintain(database.url, (query) => query(all))).toEqual([{ values: expected }])
  })

  test('a connection is told the settings once, and a request carries none of them', async () => {
    await using proxy = await startProxy(database.url)
    const env = { DATABASE_POOL_SIZE: '1', DATABASE_PREPARE: 'false' }
    await using instance = await startInstance(proxy.url, { resources, env })
    await instance.admin.get('/v1/samples')
    proxy.sent.length = 0
    await instance.admin.get('/v1/samples')

    expect(proxy.sent.join()).toContain('samples')
    expect(proxy.sent.join()).not.toContain('extra_float_digits')
  })
})

test('a backfill and a trigger can still call functions in public', async () => {
  const notesWith = (fields: object) => [
    defineResource({ name: 'notes', singular: 'Note', fields }),
  ]
  const [before, after] = [{}, { loud: Type.String({ default: '' }), copy: Type.String() }].map(
    (more) => notesWith({ text: Type.String(), ...more }),
  )
  await using database = await createDatabase()
  await makeHostile(database)
  await database.sql(`create function public.shout(text) returns text return upper($1) || '!'`)
  const migrations = migrationsOf(before)
  await using first = await startInstance(database.url, { resources: before, migrations })
  await first.admin.create('notes', { text: 'old' })
  const backfill = ['notes.copy=shout(text)']
  generateMigration(catalogOf(after), migrations, new Intents({ backfill }))
  await using second = await startInstance(database.url, { resources: after, migrations })
  await database.sql(`create function public.fill() returns trigger language plpgsql
      as 'begin new.loud := shout(new.text); return new; end';
    create trigger fill before insert on records.notes for each row execute function public.fill()`)
  await second.admin.create('notes', { text: 'new', copy: '' })

  expect(await second.admin.all('/v1/notes')).toMatchObject([{ loud: 'NEW!' }, { copy: 'OLD!' }])
})

describe('session_replication_role = replica, which switches foreign keys off,', () => {
  const replica = { session_replication_role: 'replica' }

  test('is put right for a superuser', async () => {
    await using database = await createDatabase({ role: 'superuser' })
    await makeHostile(database, replica)
    await using service = await startInstance(database.url, { resources })

    await expectRightResults(service, database)
  })

  test('stops the start of a plain owner, with the remedy', async () => {
    await using database = await createDatabase()
    await makeHostile(database, replica)

    await expect(startInstance(database.url)).rejects.toThrow('must be origin')
  })
})

test('an isolation level that is changed after the start does not reach lone statements', async () => {
  await using database = await createDatabase()
  await using service = await startInstance(database.url)
  await makeHostile(database, { default_transaction_isolation: 'serializable' })
  const level = Query.select([sql`current_setting('transaction_isolation')`])

  expect(await service.engine.reader(crypto.randomUUID()).run(level)).toEqual([['read committed']])
})

describe("an operator's limits on time", async () => {
  const database = kept(await createDatabase())
  const [{ known }] = await database.sql(
    `select current_setting('transaction_timeout', true) is not null as known`,
  )
  const service = kept(await startInstance(database.url))
  const limits = ['statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout']
  if (known) limits.push('transaction_timeout')
  for (const name of limits) await database.sql(`alter role ${database.name} set ${name} = '2s'`)

  test('do not bind maintenance', async () => {
    const rows = await maintain(database.url, (query) =>
      query('select current_setting(name) as value from unnest($1::text[]) name', [limits]),
    )

    expect(rows).toEqual(limits.map(() => ({ value: '0' })))
  })

  test.runIf(known)('end a transaction with a 503 that names transaction_timeout', async () => {
    await database.sql(`create function slow() returns trigger language plpgsql
        as 'begin perform pg_sleep(5); return new; end';
      create trigger slow before insert on records.tasks for each row execute function slow()`)
    await using late = await startInstance(database.url)

    expectProblem(await late.admin.post('/v1/tasks', { name: 'a' }), 503, 'unavailable', {
      detail: expect.stringContaining('transaction_timeout'),
    })
    await late.admin.create('threads', { title: 'the next one works' })
    expect(await service.admin.all('/v1/tasks')).toEqual([])
  })
})
