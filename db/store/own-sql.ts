// A migration written by hand can add SQL that no definition tells of.
import type { OpenSession } from '../connection/session.ts'
import { RECORDS, tableName } from '../schema/names.ts'
import { shapeOf } from '../schema/shape.ts'
import { Query } from '../sql/query.ts'
import { arrayParameter, sql } from '../sql/sql.ts'
import type { Table } from './table.ts'

/** Whether such SQL may look at the table's rows: its own constraints do, and any table's triggers may. */
export async function isWatchedByOwnSql(
  tx: OpenSession,
  { model, models }: Table,
): Promise<boolean> {
  const { constraints, indexes } = shapeOf(models, model)
  const defined = sql`all(${arrayParameter(Object.keys({ ...constraints, ...indexes }))})`
  const table = sql`${tableName(model.name)}::regclass`
  // The library's own lie in its schema, table and function both, and none of them reads a record's row.
  const triggers = sql`select from pg_trigger join pg_class on pg_class.oid = tgrelid join pg_proc on pg_proc.oid = tgfoid
    where not tgisinternal and (relnamespace = ${RECORDS}::regnamespace
      or relnamespace = 'typestate'::regnamespace and pronamespace <> relnamespace)`
  const rules = sql`select from pg_constraint
    where conrelid = ${table} and contype in ('c', 'f', 'x') and conname <> ${defined}`
  const keys = sql`select from pg_index join pg_class on pg_class.oid = indexrelid
    where indrelid = ${table} and indisunique and relname <> ${defined}`
  const [row] = await tx.run(
    Query.select([sql`exists (${triggers}) or exists (${rules}) or exists (${keys})`]),
  )
  return row?.[0] === 't'
}
