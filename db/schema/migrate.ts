import { isDeepStrictEqual } from 'node:util'
import type { Catalog } from '../../src/catalog.ts'
import { SetupError } from '../../src/setup-error.ts'
import { createTables } from './ddl.ts'
import { libraryMigrations } from './library.ts'
import { type Maintenance, maintain } from './maintenance.ts'
import { RECORDS, type TableShape, shapeOf } from './shape.ts'

/** Brings the database up to the code in one transaction. With `readOnly`, only checks that it is. */
export function migrate(url: string, catalog: Catalog, readOnly: boolean): Promise<void> {
  return maintain(url, async (query) => {
    const apply = async (statement: string, values?: unknown[]): Promise<void> => {
      if (readOnly) {
        throw new SetupError('The database is not migrated. Start once without READ_ONLY.')
      }
      await query(statement, values)
    }
    // Instances that start together take turns. The lock ends with the transaction, as poolers need.
    if (!readOnly) await query(`select pg_advisory_xact_lock(hashtext('typestate-records'))`)
    await migrateLibrary(query, apply)
    await createMissingTables(query, apply, catalog)
    await checkIsolation(query, catalog)
  })
}

type Apply = (statement: string, values?: unknown[]) => Promise<void>

async function migrateLibrary(query: Maintenance, apply: Apply): Promise<void> {
  const found = await query(
    `select from pg_tables where schemaname = 'typestate' and tablename = 'library_migrations'`,
  )
  if (!found.length) {
    await apply(`
      create schema typestate;
      create table typestate.library_migrations (
        version integer primary key,
        applied timestamptz(3) not null default now()
      )`)
  }
  const { length: applied } = await query('select from typestate.library_migrations')
  if (applied > libraryMigrations.length) {
    throw new SetupError(
      `The database is newer than this code: it is at version ${applied}, and the code knows ` +
        `${libraryMigrations.length}. Upgrade typestate-records; migrations only go forward.`,
    )
  }
  for (const [index, migration] of libraryMigrations.entries()) {
    if (index < applied) continue
    await apply(migration)
    await apply('insert into typestate.library_migrations values ($1)', [index + 1])
  }
}

async function createMissingTables(
  query: Maintenance,
  apply: Apply,
  catalog: Catalog,
): Promise<void> {
  const stored = await query<{ resource: string; shape: TableShape }>('table typestate.shapes')
  const missing: Record<string, TableShape> = {}
  for (const model of catalog.models.values()) {
    const shape = shapeOf(model)
    const known = stored.find(({ resource }) => resource === model.name)
    if (!known) missing[model.name] = shape
    else if (!isDeepStrictEqual(known.shape, shape)) {
      throw new SetupError(
        `The table of ${model.name} was made from another definition. Nothing was changed. ` +
          'Restore that definition, or use a new database.',
      )
    }
  }
  for (const statement of createTables(missing)) await apply(statement)
  for (const [resource, shape] of Object.entries(missing)) {
    await apply('insert into typestate.shapes values ($1, $2)', [resource, shape])
  }
}

/** Refuses to serve a table on which someone has switched row-level security off. */
async function checkIsolation(query: Maintenance, catalog: Catalog): Promise<void> {
  const [open] = await query<{ tablename: string }>(
    `select tablename from pg_tables where schemaname = $1 and tablename = any($2)
      and (not rowsecurity or tableowner = 'pg_database_owner')`,
    [RECORDS, [...catalog.models.keys()]],
  )
  if (open) {
    throw new SetupError(
      `Row-level security does not protect ${RECORDS}.${open.tablename}. Enable it, and let the ` +
        'role in DATABASE_URL own the table.',
    )
  }
}
