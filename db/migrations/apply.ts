import { SetupError } from '../../src/setup-error.ts'
import { libraryMigrations } from '../schema/library.ts'
import { type Maintenance, maintain } from '../schema/maintenance.ts'
import { RECORDS } from '../schema/shape.ts'
import type { Migration } from './folder.ts'
import { verify } from './verify.ts'

export interface Status {
  /** The library's own tables have migrations of their own, which are only counted. */
  readonly library: { readonly applied: number; readonly pending: number }
  readonly applied: readonly string[]
  readonly pending: readonly string[]
}

/** What a database has had. With `migrations` left out, only the library's tables are looked at. */
export function migrationStatus(url: string, migrations?: readonly Migration[]): Promise<Status> {
  return maintain(url, (query) => statusOf(query, migrations))
}

/** Applies all that is pending in one transaction, and returns how things stood before. */
export function migrate(url: string, migrations?: readonly Migration[]): Promise<Status> {
  return maintain(url, async (query) => {
    // Instances that start together take turns. The lock ends with the transaction, as poolers need.
    await query(`select pg_advisory_xact_lock(hashtext('typestate-records'))`)
    const status = await statusOf(query, migrations)
    for (const [index, sql] of libraryMigrations.entries()) {
      if (index < status.library.applied) continue
      await query(sql)
      await query('insert into typestate.library_migrations values ($1)', [index + 1])
    }
    for (const { name, sql, checksum } of migrations ?? []) {
      if (!status.pending.includes(name)) continue
      try {
        await query(`set local plpgsql.check_asserts = on; ${sql}`)
        await verify(query, sql)
      } catch (cause) {
        throw failure(name, cause as Error)
      }
      await query('insert into typestate.migrations values ($1, $2)', [name, checksum])
    }
    await checkIsolation(query)
    return status
  })
}

function failure(
  name: string,
  cause: Error & Partial<Record<'code' | 'detail' | 'hint', string>>,
): SetupError {
  // The detail of a key names the values at fault. Any other may quote a whole row, secrets and all.
  const detail = cause.code === '23505' || cause.code === '23503' ? cause.detail : undefined
  const reason = [cause.message.replace(/\.?$/, '.'), detail, cause.hint].filter(Boolean).join(' ')
  const remedy =
    'Mend the rows, or write the last migration again with `migrate generate <module> --redo`.'
  return new SetupError(`${name} failed, and nothing was changed: ${reason}\n${remedy}`, { cause })
}

/** For a process that may not migrate. */
export function requireMigrated(url: string, migrations?: readonly Migration[]): Promise<void> {
  return maintain(url, async (query) => {
    const { library, pending } = await statusOf(query, migrations)
    if (library.pending || pending.length) {
      throw new SetupError(
        'The database is not migrated. Run `typestate-records migrate`, or start once without READ_ONLY.',
      )
    }
    await checkIsolation(query)
  })
}

async function statusOf(
  query: Maintenance,
  migrations: readonly Migration[] | undefined,
): Promise<Status> {
  const isNew = !(
    await query(
      `select from pg_tables where (schemaname, tablename) = ('typestate', 'library_migrations')`,
    )
  ).length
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
    : await query<Omit<Migration, 'sql'>>(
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
  { name, checksum }: Omit<Migration, 'sql'>,
  index: number,
  migrations: readonly Migration[],
): void {
  const file = migrations.find((migration) => migration.name === name)
  if (!file) {
    throw new SetupError(
      `The database has had ${name}, which this code lacks. It is newer than this code, or belongs to another service.`,
    )
  }
  if (file.checksum !== checksum) {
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

/** Refuses to serve a table on which someone has switched row-level security off. */
async function checkIsolation(query: Maintenance): Promise<void> {
  const [open] = await query<{ name: string }>(
    `select oid::regclass as name from pg_class
      where relnamespace = $1::regnamespace and relkind = 'r'
        and has_table_privilege('pg_database_owner', oid, 'select')
        and (not relrowsecurity or relowner = 'pg_database_owner'::regrole)`,
    [RECORDS],
  )
  if (open) {
    throw new SetupError(
      `Row-level security does not protect ${open.name}. Enable it, and let the role in DATABASE_URL own the table.`,
    )
  }
}
