/**
 * The planner may believe that an owner has one row: a newcomer, until the table is next analysed,
 * and anyone in a plan that is made for all owners, if most have one. Any index that starts with the
 * owner then looks as good as the right one, also for a foreign key's check, which cannot be worded
 * otherwise. A long write would read all the owner's rows for each of its own.
 */
import { SERVICE_ID } from '../../src/access/principals.ts'
import type { Standing } from '../../src/access/standing.ts'
import { type Sql, type Statement, identifier, join, sql } from '../sql/sql.ts'
import type { Row } from './exchange.ts'
import { REQUEST_ROLE } from './preamble.ts'

/** With fewer rows than this, reading them all does no harm. */
const MANY_ROWS = 500
/** ANALYZE reads 30,000 rows at random. It would miss an owner who has less than one in so many. */
const RAREST_SEEN = 10_000
/** With a belief in this many, the planner tells the indexes apart. */
const ENOUGH_BELIEVED = 10

/** Statistics list only the largest owners. Once the list is full, it takes this many rows to get on. */
const SMALLEST_LISTED = sql`(
  select (reltuples * most_common_freqs[current_setting('default_statistics_target')::int])::bigint
  from pg_stats where (schemaname, tablename, attname, inherited) = ('records', relname, 'owner', false))`

type Run = (statement: Statement) => Promise<Row[]>

/** PostgreSQL's own count takes in the look-ups of hooks, triggers and foreign keys as well. */
const USED_TABLES = sql`
  select schemaname, relname, array_to_json(array(
    select distinct attname from pg_constraint join pg_attribute on attrelid = conrelid and attnum = any(conkey)
      where conrelid = relid and contype = 'f' and attname <> 'owner'))
  from pg_stat_xact_user_tables
  where schemaname = 'records' and idx_scan > 0 and has_table_privilege(relid, 'select')
    and 3 = (select count(*) from pg_attribute where attrelid = relid and attname in ('owner', 'created', 'id'))
  order by relname`

/** Corrects the statistics of each resource's table that the transaction has looked into. */
export async function correctUsedTables(run: Run, { user, team, titles }: Standing): Promise<void> {
  const owners = new Set([user, team, titles && SERVICE_ID].flatMap((owner) => owner || []))
  for (const [schema, name, references] of await run(USED_TABLES.compile())) {
    const columns = (JSON.parse(String(references)) as string[]).map((column) => identifier(column))
    const table = identifier(String(schema), String(name))
    for (const owner of owners) await correctStatistics(run, owner, table, columns)
  }
}

/** If a table has many more of the owner's rows than is believed, tells the planner so. */
export async function correctStatistics(
  run: Run,
  owner: string,
  table: Sql,
  columns: readonly Sql[],
): Promise<void> {
  const send = (statement: Sql): Promise<Row[]> => run(statement.compile())
  const rowsOf = (who: Sql): Sql => sql`select from ${table} where owner = ${who}`
  const seemFew = async (rows: Sql): Promise<boolean> => {
    const [explained] = await send(sql`explain (format json) ${rows}`)
    const [{ Plan }] = JSON.parse(String(explained?.[0])) as [{ Plan: { 'Plan Rows': number } }]
    return Plan['Plan Rows'] < ENOUGH_BELIEVED
  }

  const owned = rowsOf(sql`${owner}`)
  // The order keeps it to the owner's part of an index, whatever the planner believes.
  const hasMoreThan = async (count: Sql): Promise<boolean> => {
    const counted = sql`select ${count} from pg_class where oid = ${table.compile().text}::regclass`
    return (await send(sql`${owned} order by created, id offset (${counted}) limit 1`)).length > 0
  }
  if (!(await hasMoreThan(sql`greatest(${MANY_ROWS}, reltuples::bigint / ${RAREST_SEEN})`))) return

  if (await seemFew(owned)) {
    // Only the table's owner may. Whoever has the lock is analysing it already.
    await send(sql`set local role to default`)
    if (await hasMoreThan(SMALLEST_LISTED)) {
      await send(sql`analyze (skip_locked) ${table} (${join([sql`owner`, ...columns])})`)
    }
    await send(sql`set local role ${identifier(REQUEST_ROLE)}`)
  }
  // The planner cannot see through a subquery, so this is what it believes of any owner.
  if (await seemFew(rowsOf(sql`(select ${owner}::uuid)`))) {
    await send(sql`set local plan_cache_mode to force_custom_plan`)
  }
}
