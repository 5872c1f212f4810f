import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import pg from 'pg'
import { describe, expect, test } from 'vitest'
import { migrate } from '../../db/migrations/apply.ts'
import { generateMigration, readMigrations } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { findTransactionEnd } from '../../db/migrations/one-transaction.ts'
import { libraryMigrations } from '../../db/schema/library.ts'
import { Type, defineResource } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { createDatabase, migrationsOf, query } from '../support/database.ts'
import { startInstance } from '../support/service.ts'

const notes = (fields = {}) => [defineResource({ name: 'notes', singular: 'Note', fields })]

describe('one transaction', () => {
  const LEGAL = [
    'savepoint a; rollback to a; rollback work to savepoint a',
    'select case when true then 1\nend; -- ; commit\n/* /* ; */ ; commit */',
    'do $x$ begin perform $$; commit$$; end; $x$',
    String.raw`select 'it''s; commit', e'\'; commit', 1 as "a""; commit"`,
    'create function records.one() returns int begin atomic select case when true then 1 end; end',
    'create procedure records.nothing() begin atomic end',
    'prepare transactions as select 1',
  ]

  test('what only looks like an end is applied', async () => {
    await using database = await createDatabase()
    const folder = migrationsOf(notes())
    LEGAL.forEach((sql, n) => writeFileSync(join(folder, `001${n}_mine.sql`), sql))
    expect((await migrate(database.url, readMigrations(folder))).pending).toHaveLength(
      1 + LEGAL.length,
    )
  })

  test.each([
    ['BEGIN; select 1; END;', 'END'],
    ['abort', 'ABORT'],
    ['Commit and chain', 'COMMIT AND CHAIN'],
    ['rollback work', 'ROLLBACK WORK'],
    ["prepare /* it */ transaction 'x'", 'PREPARE TRANSACTION'],
    ["select '--'; commit", 'COMMIT'],
    ["/* it's */ commit; select ''", 'COMMIT'],
    [String.raw`select '\'; commit`, 'COMMIT'],
    ['select 1 as a$b$; commit; select 1 as c$b$', 'COMMIT'],
    ...LEGAL.map((sql) => [`${sql};\nend`, 'END']),
  ])('%s ends it', (sql, statement) => {
    expect(findTransactionEnd(sql)).toBe(statement)
  })

  test('a file that ends it is refused before anything runs, but not by a database that has had it', async () => {
    await using fresh = await createDatabase()
    await using old = await createDatabase()
    const folder = migrationsOf(notes())
    const apply = ({ url }) => migrate(url, readMigrations(folder))
    await apply(old)
    writeFileSync(join(folder, '0002_mine.sql'), 'BEGIN; create table records.mine (); END;')
    const { name, checksum } = readMigrations(folder)[1]
    await old.sql('insert into typestate.migrations values ($1, $2)', [name, checksum])

    expect((await apply(old)).pending).toEqual([])
    const { message } = await apply(fresh).catch((error) => error)
    expect(message).toContain('0002_mine.sql ends its own transaction with END')
    expect(
      await fresh.sql(`select from pg_tables where schemaname in ('records', 'typestate')`),
    ).toEqual([])

    writeFileSync(
      join(folder, name),
      `${message.split('\n').at(-1)}\ncreate table records.mine ();`,
    )
    expect((await apply(fresh)).pending).toHaveLength(2)
    expect((await apply(old)).pending).toEqual([])
  })

  test('a commit that the scan cannot see fails, and nothing stays', async () => {
    await using database = await createDatabase()
    const folder = migrationsOf(notes())
    writeFileSync(join(folder, '0002_old_strings.sql'), 'set standard_conforming_strings = off')
    writeFileSync(join(folder, '0003_mine.sql'), String.raw`select '\''; commit; select '\''`)

    await expect(migrate(database.url, readMigrations(folder))).rejects.toThrow(
      /nothing was changed.*may not end its transaction/,
    )
    expect(await database.sql(`select from pg_tables where schemaname = 'records'`)).toEqual([])
  })
})

describe('behind a long lock', () => {
  /** Holds a table as pg_dump does. */
  async function dumping(url, table) {
    const client = new pg.Client({ connectionString: url, application_name: 'pg_dump' })
    await client.connect()
    await client.query(`begin; lock table ${table} in access share mode`)
    return { pid: client.processID, end: () => client.end() }
  }

  test('a migration names who holds it, lets requests by, and goes through when it is gone', async () => {
    await using database = await createDatabase()
    const migrations = migrationsOf(notes())
    await using instance = await startInstance(database.url, { resources: notes(), migrations })
    const user = await instance.user()
    const dump = await dumping(database.url, 'records.notes')
    generateMigration(
      catalogOf(notes({ text: Type.String({ default: '' }) })),
      migrations,
      new Intents(),
    )
    const told = []
    const migrating = migrate(database.url, readMigrations(migrations), {
      warn: (message) => told.push(message),
    })

    await database.untilBlocked()
    await user.create('notes', {})
    await expect
      .poll(() => told[0], { timeout: 10_000 })
      .toContain(`held by pid ${dump.pid}, pg_dump`)
    await dump.end()
    expect((await migrating).pending).toEqual(['0002_notes.sql'])
  })

  test("the library's own migrations give up too, and change nothing", async () => {
    await using database = await createDatabase()
    await query(
      database.url,
      `${libraryMigrations.slice(0, 5).join(';')};
      insert into typestate.library_migrations select generate_series(1, 5)`,
    )
    const dump = await dumping(database.url, 'typestate.idempotency_keys')

    await expect(migrate(database.url, [], { patienceMs: 0 })).rejects.toThrow(
      new RegExp(`pid ${dump.pid}, pg_dump.*gave up`),
    )
    await dump.end()
    expect(await database.sql('table typestate.library_migrations')).toHaveLength(5)
  })
})
