import type { Clock } from '../../src/jobs/clock.ts'
import { SetupError } from '../../src/setup-error.ts'
import { BEFORE_READING_COPIES } from '../schema/copies.ts'
import { CLOCK_AHEAD, FORGOTTEN_EFFECTS } from '../schema/job-changes.ts'
import { libraryMigrations } from '../schema/library.ts'
import { SCHEMA_LOCK } from '../schema/locks.ts'
import { type Maintenance, maintain } from '../schema/maintenance.ts'
import { RECORDS } from '../schema/names.ts'
import type { Migration } from './migration.ts'
import { type Status, statusOf } from './history.ts'
import { LIMIT_LOCK_WAITS, type Waiting, isLockFailure, whenUnblocked } from './locks.ts'
import { refuseTransactionEnd, runUncommitted } from './one-transaction.ts'
import { type Refitted, refit } from './refit.ts'
import { verify } from './verify.ts'

/** What a database has had. With `migrations` left out, only the library's tables are looked at. */
export function migrationStatus(url: string, migrations?: readonly Migration[]): Promise<Status> {
  return maintain(url, (query) => statusOf(query, migrations))
}

/** Applies all that is pending in one transaction, and returns how things stood before. */
export async function migrate(
  url: string,
  migrations?: readonly Migration[],
  {
    warn = (message) => process.emitWarning(message),
    patienceMs,
    clock,
  }: Partial<Waiting & { clock: Clock }> = {},
): Promise<Status> {
  const [status, losses] = await whenUnblocked(url, { warn, patienceMs }, (query) =>
    applyPending(query, migrations, clock?.aheadMs ?? 0),
  )
  for (const loss of losses) warn(loss)
  return status
}

async function lossesInWords(
  query: Maintenance,
  { approximated, removed, stranded }: Refitted,
): Promise<string[]> {
  const [effects] = await query<{ forgotten: string | null }>(
    `select current_setting('${FORGOTTEN_EFFECTS}', true) as forgotten`,
  )
  return [
    (approximated || removed) &&
      `Some events, replays or effects held a value that could not be carried over: ${approximated} were given another, and ${removed} removed.`,
    stranded &&
      `Some effects are of deleted records that could not be carried over: ${stranded} are kept as failed. See \`jobs list\`; \`jobs retry\` runs one with what is left of its record.`,
    effects?.forgotten &&
      `Some jobs of dropped effects were pending or had failed, and will never run: ${effects.forgotten}.`,
  ].flatMap((loss) => loss || [])
}

async function applyPending(
  query: Maintenance,
  migrations: readonly Migration[] | undefined,
  aheadMs: number,
): Promise<[Status, string[]]> {
  // Instances that start together take turns. The lock ends with the transaction, as poolers need.
  await query(`select pg_advisory_xact_lock(${SCHEMA_LOCK}); ${LIMIT_LOCK_WAITS}`)
  const status = await statusOf(query, migrations)
  const pending = migrations?.filter(({ name }) => status.pending.includes(name)) ?? []
  pending.forEach(refuseTransactionEnd)
  await query(`${BEFORE_READING_COPIES}; set local ${CLOCK_AHEAD} = ${aheadMs}`)
  for (const [index, sql] of libraryMigrations.entries()) {
    if (index < status.library.applied) continue
    await query(sql)
    await query('insert into typestate.library_migrations values ($1)', [index + 1])
  }
  for (const migration of pending) await apply(query, migration)
  if (pending.length) await query('call typestate.settle_assignments()')
  const afterFiles = pending.length > 0
  const refitted = await refit(query, migrations?.at(-1)?.leadsTo, { afterFiles })
  await query('call typestate.settle_readers()')
  await query('call typestate.settle_naming()')
  await checkIsolation(query)
  return [status, await lossesInWords(query, refitted)]
}

async function apply(query: Maintenance, { name, sql, checksum }: Migration): Promise<void> {
  try {
    await runUncommitted(query, `set local plpgsql.check_asserts = on; ${LIMIT_LOCK_WAITS}; ${sql}`)
    await verify(query, sql)
  } catch (cause) {
    throw isLockFailure(cause) ? cause : failure(name, cause as Error)
  }
  await query('insert into typestate.migrations values ($1, $2)', [name, checksum])
}

function failure(
  name: string,
  cause: Error & Partial<Record<'code' | 'detail' | 'hint', string>>,
): SetupError {
  // The detail of a key names the values at fault. Any other may quote a whole row, secrets and all,
  // as the message of a failed cast quotes its value. Whoever logs the error would log its cause too.
  const detail = cause.code === '23505' || cause.code === '23503' ? cause.detail : undefined
  const message = cause.code?.startsWith('22')
    ? cause.message.replace(/".*"/s, '"…"')
    : cause.message
  const mayHoldValues = /^2[23]/.test(cause.code ?? '')
  const reason = [message.replace(/\.?$/, '.'), detail, cause.hint].filter(Boolean).join(' ')
  const remedy =
    'Mend the rows, or write the last migration again with `migrate generate <module> --redo`.'
  return new SetupError(
    `${name} failed, and nothing was changed: ${reason}\n${remedy}`,
    mayHoldValues ? {} : { cause },
  )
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
