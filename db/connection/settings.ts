// The settings that a result depends on. A server, a database or a role can give each another value,
// so every connection is told them. Limits, such as lock_timeout or default_transaction_read_only,
// stay the operator's: they refuse a request, and change no result.
import { quoteLiteral } from '../sql/sql.ts'

/** A setting's value, or the SQL for it. One that is `ifWrong` cannot always be set. */
type Value = string | { readonly sql: string } | { readonly ifWrong: string }
export type Settings = Readonly<Record<string, Value>>

export const SETTINGS: Settings = {
  // Only a superuser may set it. `replica` switches foreign keys off.
  session_replication_role: { ifWrong: 'origin' },
  // Left unnamed, pg_catalog is searched first. The rest stays, for users' triggers and backfills.
  search_path: {
    sql: `pg_catalog.regexp_replace(pg_catalog.current_setting('search_path'), 'pg_catalog', 'pg_none', 'gi')`,
  },
  // Below 1, a number loses digits.
  extra_float_digits: '1',
  // Above 0, a search finds a random part of its matches.
  gin_fuzzy_search_limit: '0',
  // When it is off, a policy raises an error instead of choosing rows.
  row_security: 'on',
  // When it is on, a duplicate key ends the connection.
  exit_on_error: 'off',
  // A lone statement has no BEGIN to ask for a level with, and the feed needs a snapshot for each.
  default_transaction_isolation: 'read committed',
  // This one changes only the time. It goes by the cost of a whole plan, the parts that never run included.
  jit: 'off',

  // How SQL is read, the bodies of functions included.
  standard_conforming_strings: 'on',
  backslash_quote: 'safe_encoding',
  array_nulls: 'on',
  transform_null_equals: 'off',

  // How values become text, or each other. The driver itself asks for UTF-8.
  TimeZone: 'UTC',
  DateStyle: 'ISO',
  IntervalStyle: 'postgres',
  bytea_output: 'hex',
  quote_all_identifiers: 'off',
}

/** A select list that sets them: for the transaction where the SQL `isLocal` holds, or else for good. */
export function setting(settings: Settings, isLocal: string): string {
  const set = (name: string, value: string): string =>
    `pg_catalog.set_config('${name}', ${value}, ${isLocal})`
  const calls = Object.entries(settings).map(([name, value]) => {
    if (typeof value === 'string') return set(name, quoteLiteral(value))
    if ('sql' in value) return set(name, value.sql)
    const right = quoteLiteral(value.ifWrong)
    return `case when pg_catalog.current_setting('${name}', true) <> ${right} then ${set(name, right)} end`
  })
  return calls.join(', ')
}
