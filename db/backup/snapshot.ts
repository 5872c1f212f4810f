/**
 * One moment of a database that is in use. A snapshot alone is not enough: a table that a migration
 * rewrites afterwards looks empty in it, and PostgreSQL words definitions from the newest catalog.
 *
 * So the locks come first, as LOCK takes no snapshot. Those on the tables last to the end, and stop
 * nothing but a change of their shape. The one on the lists of migrations keeps any from committing,
 * and lasts only until the schema is described.
 */
import { setTimeout as sleep } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import { SetupError } from '../../src/setup-error.ts'
import { statusOf } from '../migrations/history.ts'
import { isLockFailure } from '../migrations/locks.ts'
import { SCHEMA_LOCK } from '../schema/locks.ts'
import { type Maintenance, SET_UP } from '../schema/maintenance.ts'
import { TEXT_SETTINGS } from './copy.ts'
import type { Manifest } from './manifest.ts'
import { FIRST_OID } from './objects.ts'
import { describeSchema } from './schema.ts'

/** Under PostgreSQL's `deadlock_timeout`, so that it is the backup that gives way, and not a migration. */
const LOCK_WAIT_MS = 500
const PATIENCE_MS = 10 * 60_000
/** The table or its schema has gone since it was listed. */
const GONE = ['42P01', '3F000']

interface Table {
  readonly name: string
  readonly schema: string
  readonly isReadable: boolean
}

const TABLES = `
  select format('%s.%I', schema, relname) as name, schema, has_schema_privilege(relnamespace, 'usage')
    and has_table_privilege(oid, 'select') and not row_security_active(oid) as "isReadable"
  from pg_class, cast(relnamespace::regnamespace as text) schema
  where relkind in ('r', 'p') and relpersistence <> 't' and oid >= ${FIRST_OID} and schema <> all($1)
    and not exists (select from pg_depend where (classid, objid, deptype) = (pg_class.tableoid, oid, 'e'))
  order by oid`

/** Leaves `query` in a read-only transaction that sees the moment which the manifest describes. */
export async function takeSnapshot(
  query: Maintenance,
  excludedSchemas: readonly string[],
  onWait: () => void,
): Promise<Manifest> {
  const { role, excluded } = await checkSource(query, excludedSchemas)
  const setUp = `set local role ${role}; set local statement_timeout = 0`
  const deadline = Date.now() + PATIENCE_MS
  while (Date.now() < deadline) {
    await query(`rollback; begin isolation level read committed read only; ${setUp}; ${SET_UP}`)
    const manifest = await attempt(query, setUp, excluded).catch((error: unknown) => {
      if (!isLockFailure(error) && !GONE.includes(String((error as { code?: string }).code)))
        throw error
    })
    if (manifest) return manifest
    await query('rollback')
    onWait()
    await sleep(LOCK_WAIT_MS)
  }
  throw new SetupError(
    `The tables have been locked for ${PATIENCE_MS / 60_000} minutes, as by a migration. Back up when that has ended.`,
  )
}

async function attempt(
  query: Maintenance,
  setUp: string,
  excluded: readonly string[],
): Promise<Manifest | undefined> {
  const limitWaits = `set local lock_timeout = ${LOCK_WAIT_MS}`
  await query(`${limitWaits}; select pg_advisory_xact_lock_shared(${SCHEMA_LOCK})`)
  if (!(await statusOf(query, undefined)).library.applied) {
    throw new SetupError(
      'There is nothing to back up: the service has never run on this database. Check DATABASE_URL or DATA_DIR.',
    )
  }
  const tables = await query<Table>(TABLES, [excluded])
  tables.forEach(refuseUnreadable)

  await query(`rollback; begin isolation level repeatable read read only; ${setUp}; ${limitWaits};
    lock ${tables.map(({ name }) => `only ${name}`).join(', ')} in access share mode;
    savepoint describing;
    lock typestate.library_migrations, typestate.migrations in share mode;
    ${SET_UP}; ${TEXT_SETTINGS}`)
  const taken = new Date().toISOString()
  if (!isDeepStrictEqual(await query<Table>(TABLES, [excluded]), tables)) return undefined
  const { library } = await statusOf(query, undefined)
  const schema = await describeSchema(query, excluded)
  // A scan that joined another's midway would shuffle rows that a BRIN index needs in order.
  await query(
    `rollback to describing; ${SET_UP}; ${TEXT_SETTINGS}; set local synchronize_seqscans = off`,
  )
  return { taken, library: library.applied, ...schema }
}

async function checkSource(
  query: Maintenance,
  excludedSchemas: readonly string[],
): Promise<{ role: string; excluded: string[] }> {
  const excluded: string[] = []
  for (const name of excludedSchemas) {
    const [schema] = await query<{ quoted: string }>(
      `select quote_ident(nspname) as quoted from pg_namespace where nspname = $1 and nspname not in ('records', 'typestate')`,
      [name],
    )
    if (!schema) throw new SetupError(`${name} is not a schema that can be excluded.`)
    excluded.push(schema.quoted)
  }
  const [primary] = await query<{ role: string }>(
    'select quote_ident(current_user) as role where not pg_is_in_recovery()',
  )
  if (!primary)
    throw new SetupError('A backup needs the primary, and DATABASE_URL names a standby.')
  return { role: primary.role, excluded }
}

function refuseUnreadable({ name, schema, isReadable }: Table): void {
  if (isReadable) return
  const otherwise = ['records', 'typestate'].includes(schema)
    ? ''
    : `, or give --exclude-schema ${schema}`
  throw new SetupError(
    `The role in DATABASE_URL may not read every row of ${name}. Connect as one that may${otherwise}.`,
  )
}
