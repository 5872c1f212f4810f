/**
 * Until a table is next analysed, the planner believes that a newcomer to it has one row. Any index
 * that starts with the owner then looks as good as the right one, also for a foreign key's check,
 * which cannot be worded otherwise. A long write would read all the owner's rows for each of its own.
 */
import type { UserId } from '../../src/id.ts'
import { type Sql, type Statement, identifier, join, sql } from '../sql/sql.ts'
import type { Row } from './exchange.ts'
import { REQUEST_ROLE } from './preamble.ts'

/** With fewer rows than this, reading them all does no harm. */
const MANY_ROWS = 500
/** With a belief in this many, the planner tells the indexes apart. */
const ENOUGH_BELIEVED = 10

/** Analyses some columns of a table, if it has many more of the owner's rows than is believed. */
export async function correctStatistics(
  run: (statement: Statement) => Promise<Row[]>,
  owner: UserId,
  table: Sql,
  columns: readonly Sql[],
): Promise<void> {
  const owned = sql`select from ${table} where owner = ${owner}`
  const [explained] = await run(sql`explain (format json) ${owned}`.compile())
  const [{ Plan }] = JSON.parse(String(explained?.[0])) as [{ Plan: { 'Plan Rows': number } }]
  if (Plan['Plan Rows'] >= ENOUGH_BELIEVED) return
  const beyond = await run(sql`${owned} offset ${MANY_ROWS} limit 1`.compile())
  if (!beyond.length) return

  // Only the table's owner may. Whoever has the lock is analysing it already.
  await run(sql`set local role to default`.compile())
  await run(sql`analyze (skip_locked) ${table} (${join([sql`owner`, ...columns])})`.compile())
  await run(sql`set local role ${identifier(REQUEST_ROLE)}`.compile())
}
