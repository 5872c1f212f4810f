import { describe, expect, test } from 'vitest'
import { openDatabase } from '../../index.ts'
import { resources } from '../../resources/index.ts'
import { createDatabase, roles } from '../support/database.ts'
import { times } from '../support/http.ts'

const open = async (url: string, more = {}) =>
  (await openDatabase({ url, resources, ...more })).close()

describe.each(roles)('as a %s', (role) => {
  test('instances that start at once migrate once', async () => {
    await using database = await createDatabase({ role })
    await times(4, () => open(database.url))
    // Each row was written by the transaction that applied its migration.
    const transactions = `select xmin::text from typestate.migrations union select xmin::text from typestate.library_migrations`

    expect(await database.sql(transactions)).toHaveLength(1)
    expect(await database.sql(`select from pg_tables where schemaname = 'records'`)).toHaveLength(5)
  })
})

test('a database newer than the code is refused', async () => {
  await using database = await createDatabase()
  await open(database.url)
  await database.sql(
    'insert into typestate.library_migrations select max(version) + 1 from typestate.library_migrations',
  )

  await expect(open(database.url)).rejects.toThrow('newer than this code')
  await expect(open(database.url, { readOnly: true })).rejects.toThrow('newer than this code')
})

test('a read-only start runs no migration', async () => {
  await using database = await createDatabase()

  await expect(open(database.url, { readOnly: true })).rejects.toThrow('not migrated')
  expect(await database.sql(`select from pg_namespace where nspname = 'typestate'`)).toEqual([])
})

test('a table without row-level security is refused', async () => {
  await using database = await createDatabase()
  await open(database.url)
  await database.sql('alter table records.tasks disable row level security')

  await expect(open(database.url)).rejects.toThrow('does not protect records.tasks')
})

test('a role that does not own the database, or another encoding, is refused with the remedy', async () => {
  await using owned = await createDatabase()
  await using ascii = await createDatabase({
    clauses: `template template0 encoding SQL_ASCII locale_provider libc locale 'C'`,
  })

  await expect(open(ascii.url)).rejects.toThrow("ENCODING 'UTF8'")
  await owned.sql(`alter role ${owned.name} set default_transaction_isolation = serializable`)
  await expect(open(owned.url)).rejects.toThrow('must be read committed')
  await owned.sql(
    `alter role ${owned.name} reset all; alter database ${owned.name} owner to current_user`,
  )
  await expect(open(owned.url)).rejects.toThrow('must own the database')
})
