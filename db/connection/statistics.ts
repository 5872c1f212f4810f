/**
 * The planner may believe that an owner has one row: a newcomer, until the table is next analysed,
 * and anyone in a plan that is made for all owners, if most have one. Any index that starts with the
 * owner then looks as good as the right one, also for a foreign key's check, which cannot be worded
 * otherwise. A long write would read all the owner's rows for each of its own.
 */
import { type Sql, type Statement, identifier, join, sql } from '../sql/sql.ts'
import type { Row } from './exchange.ts'
import { REQUEST_ROLE } from './preamble.ts'

/** With fewer rows than this, reading them all does no harm. */
const MANY_ROWS = 500
/** ANALYZE reads 30,000 rows at random. It would miss an owner who has less than one in so many. */
const RAREST_SEEN = 10_000
/** With a belief in this many, the planner tells the indexes apart. */
const ENOUGH_BELIEVED = 10

/** If a table has many more of the owner's rows than is believed, tells the planner so. */
export async function correctStatistics(
  run: (statement: Statement) => Promise<Row[]>,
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
  const many = sql`select greatest(${MANY_ROWS}, reltuples::bigint / ${RAREST_SEEN}) from pg_class where oid = ${table.compile().text}::regclass`
  // The order keeps it to the owner's part of an index, whatever the planner believes.
  if (!(await send(sql`${owned} order by created, id offset (${many}) limit 1`)).length) return

  if (await seemFew(owned)) {
    // Only the table's owner may. Whoever has the lock is analysing it already.
    await send(sql`set local role to default`)
    await send(sql`analyze (skip_locked) ${table} (${join([sql`owner`, ...columns])})`)
    await send(sql`set local role ${identifier(REQUEST_ROLE)}`)
  }
  // The planner cannot see through a subquery, so this is what it believes of any owner.
  if (await seemFew(rowsOf(sql`(select ${owner}::uuid)`))) {
    await send(sql`set local plan_cache_mode to force_custom_plan`)
  }
}
