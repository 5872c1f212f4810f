import { newId } from '../../src/new-id.ts'
import type { Values } from '../../src/schema/input.ts'
import type { Row } from '../connection/exchange.ts'
import type { OpenSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { join, sql } from '../sql/sql.ts'
import { typeOf } from '../sql/values.ts'
import { startingValues } from './create.ts'
import { ownedBy, ownerOf } from './reach.ts'
import { type Table, column } from './table.ts'
import { type Returned, withEvent } from './with-event.ts'

export interface NewRow {
  /** The id that it had in its file. It is stored with a new one. */
  readonly id?: string | undefined
  readonly values: Values
}

/** Skips a row whose unique key, or whose id in the file, is that of a record the user already has. */
export function insertMany(
  tx: OpenSession,
  table: Table,
  rows: readonly NewRow[],
  returns: Returned,
): Promise<Row[]> {
  const { model } = table
  const owner = ownerOf(tx, table)
  const fields = [...model.fields.values()]
  const objects = rows.map(({ id, values }) => {
    const object: Record<string, unknown> = { id: newId(model), _was: id }
    for (const [field, value] of values) object[field.name] = value
    return object
  })
  const types = join([
    sql`id uuid, _was uuid`,
    ...fields.map((field) => sql`${column(field)} ${typeOf(field)}`),
  ])
  const columns = [
    [sql`id`, sql`id`],
    [sql`owner`, sql`${owner.id}::uuid`],
    ...fields.map(
      (field) => [column(field), field.creator ? sql`${tx.actor}::uuid` : column(field)] as const,
    ),
    ...startingValues(table),
  ] as const
  // OFFSET keeps this a look-up for each row, whatever the statistics say of a table that is filling fast.
  const existing = Query.select([], table.name)
    .where(ownedBy(owner), sql`id = _file._was`)
    .toSql()
  const fresh = Query.select(
    columns.map(([, value]) => value),
    sql`jsonb_to_recordset(${JSON.stringify(objects)}) _file(${types})`,
  ).where(sql`_was is null or not exists (${existing} offset 0)`)
  const query = Query.insertFrom(
    table.name,
    columns.map(([name]) => name),
    fresh,
  ).onConflict(sql`do nothing`)
  return tx.run(withEvent(query, table, { operation: 'create' }, tx, returns))
}
