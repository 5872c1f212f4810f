// Whatever waits for a table's lock makes every later request wait behind it. So a migration gives
// up its place quickly, and comes back.
import { setTimeout as sleep } from 'node:timers/promises'
import { SetupError } from '../../src/setup-error.ts'
import { type Maintenance, maintain } from '../schema/maintenance.ts'

/** Over PostgreSQL's `deadlock_timeout` of a second, since only then does autovacuum give way. */
const LOCK_WAIT_MS = 1500
const FIRST_PAUSE_MS = 1000
const LONGEST_PAUSE_MS = 15_000
const PATIENCE_MS = 10 * 60_000

export const LIMIT_LOCK_WAITS = `set local lock_timeout = ${LOCK_WAIT_MS}`

export interface Waiting {
  /** Told after each try who holds the tables. */
  readonly warn: (message: string) => void
  readonly patienceMs?: number | undefined
}

export function isLockFailure(error: unknown): boolean {
  const code = (error as { code?: unknown } | undefined)?.code
  return code === '55P03' || code === '40P01'
}

/** Runs `work` in a transaction, and again for as long as a lock is what stops it. */
export async function whenUnblocked<T>(
  url: string,
  { warn, patienceMs = PATIENCE_MS }: Waiting,
  work: (query: Maintenance) => Promise<T>,
): Promise<T> {
  const deadline = Date.now() + patienceMs
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    try {
      return await maintain(url, work)
    } catch (cause) {
      if (!isLockFailure(cause)) throw cause
      const blocked = `The migration cannot lock its tables${await maintain(url, blockers)}.`
      if (Date.now() >= deadline) {
        throw new SetupError(
          `${blocked} It gave up after ${patienceMs / 1000} s, and nothing was changed. ` +
            'Run it again when that has ended, or end it with pg_terminate_backend(<pid>).',
          { cause },
        )
      }
      warn(`${blocked} Trying again in ${pause / 1000} s.`)
      await sleep(pause)
    }
  }
}

/** Those who have been at our tables for the whole wait. Another role's age is hidden, so it comes last. */
async function blockers(query: Maintenance): Promise<string> {
  const found = await query<{ who: string }>(`
    select concat_ws(', ', coalesce('pid ' || pid, 'a prepared transaction'), nullif(application_name, ''),
      'role ' || usename, 'open for ' || round(extract(epoch from now() - xact_start)) || ' s') as who
    from (
      select distinct pid from pg_locks join pg_class on pg_class.oid = relation join pg_namespace on pg_namespace.oid = relnamespace
      where granted and nspname in ('records', 'typestate')
        and database = (select oid from pg_database where datname = current_database())
    ) holders left join pg_stat_activity using (pid)
    where xact_start is null or xact_start < now() - interval '${LOCK_WAIT_MS} ms'
    order by xact_start, backend_start limit 3`)
  return found.length ? `, which are held by ${found.map(({ who }) => who).join('; and by ')}` : ''
}
