// What a database has had, held against what the code expects it to have had.
import { SetupError } from '../../src/setup-error.ts'
import { libraryMigrations } from '../schema/library.ts'
import type { Maintenance } from '../schema/maintenance.ts'
import type { Migration } from './migration.ts'

export interface Status {
  /** The library's own tables have migrations of their own, which are only counted. */
  readonly library: { readonly applied: number; readonly pending: number }
  readonly applied: readonly string[]
  readonly pending: readonly string[]
}

type Applied = Pick<Migration, 'name' | 'checksum'>

export async function statusOf(
  query: Maintenance,
  migrations: readonly Migration[] | undefined,
): Promise<Status> {
  const tables = await query(
    `select from pg_tables where (schemaname, tablename) = ('typestate', 'library_migrations')`,
  )
  const isNew = !tables.length
  const version = isNew ? 0 : (await query('table typestate.library_migrations')).length
  if (version > libraryMigrations.length) {
    throw new SetupError(
      `The database is newer than this code: it is at version ${version}, and the code knows ` +
        `${libraryMigrations.length}. Upgrade typestate-records; migrations only go forward.`,
    )
  }
  const library = { applied: version, pending: libraryMigrations.length - version }
  if (!migrations) return { library, applied: [], pending: [] }

  const recorded = isNew
    ? []
    : await query<Applied>(
        'select name, checksum from typestate.migrations order by name collate "C"',
      )
  recorded.forEach((done, index) => checkHistory(done, index, migrations))
  const names = migrations.map(({ name }) => name)
  return {
    library,
    applied: names.slice(0, recorded.length),
    pending: names.slice(recorded.length),
  }
}

function checkHistory(
  { name, checksum }: Applied,
  index: number,
  migrations: readonly Migration[],
): void {
  const file = migrations.find((migration) => migration.name === name)
  if (!file) {
    throw new SetupError(
      `The database has had ${name}, which this code lacks. It is newer than this code, or belongs to another service.`,
    )
  }
  if (file.checksum !== checksum && !file.sql.includes(`-- replaces ${checksum}`)) {
    throw new SetupError(
      `${name} is not the file that this database had applied. Restore it and put the change in a ` +
        "new migration, or check that this is the service's own database.",
    )
  }
  if (file !== migrations[index]) {
    throw new SetupError(
      `${migrations[index]?.name} comes before ${name}, which is already applied. Give it a later number.`,
    )
  }
}
