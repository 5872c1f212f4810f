// A foreign key or a policy would refuse a whole batch for one row, so each row is asked about first.
import type { ImportRow } from '../../formats/read.ts'
import type { Problem } from '../../src/problem.ts'
import type { Field } from '../../src/schema/field.ts'
import type { OpenSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, identifier, join, sql } from '../sql/sql.ts'
import { typeOf } from '../sql/values.ts'
import { mayCreate } from './conditions.ts'
import { unknownReference } from './constraints.ts'
import { ownerOf, permitsAsKnown } from './reach.ts'
import { existingIds, referredToBy } from './references.ts'
import { type Table, column } from './table.ts'

/** Refuses the whole file of a caller who could store no row at all. */
export function refuseOutsiders(tx: OpenSession, table: Table, upserts: boolean): void {
  const mayNever = (operation: 'create' | 'update'): boolean =>
    permitsAsKnown(tx, table, operation) === false
  for (const { refusal } of mayCreate(tx, table)) {
    if (mayNever('create') && (!upserts || mayNever('update'))) throw refusal()
  }
}

/** The batch, with a problem in place of each row that may not be stored. What the others refer to is held. */
export async function screened(
  tx: OpenSession,
  table: Table,
  batch: ImportRow[],
): Promise<ImportRow[]> {
  // The rule is asked first, as it locks from the top down. A bad reference is still the first fault.
  const verdicts = []
  for (const { holds, refusal } of mayCreate(tx, table)) {
    verdicts.push({ admitted: await placesWhere(tx, table, batch, holds), refusal })
  }
  let rows = batch
  for (const field of table.model.fields.values()) {
    const resource = referredToBy(field)
    if (!resource || field.creator) continue
    const idsIn = (row: ImportRow): unknown[] => [valueIn(row, field) ?? []].flat()
    const found = await existingIds(tx, table, resource, rows.flatMap(idsIn))
    const refusal = (): Problem => unknownReference(field.name, table.models.get(resource))
    rows = refusing(rows, (row) => idsIn(row).some((id) => !found.has(id)), refusal)
  }
  for (const { admitted, refusal } of verdicts) {
    rows = refusing(rows, (_row, place) => !admitted.has(place), refusal)
  }
  return rows
}

/** The places in the batch of the rows of which a condition holds. */
async function placesWhere(
  tx: OpenSession,
  table: Table,
  batch: readonly ImportRow[],
  holds: Sql,
): Promise<Set<number>> {
  const fields = [...table.model.fields.values()].filter(referredToBy)
  const owner = ownerOf(tx, table).id
  const objects = batch.map((row, _place) => ({
    _place,
    owner,
    ...Object.fromEntries(
      fields.map((field) => [field.name, field.creator ? tx.actor : valueIn(row, field)]),
    ),
  }))
  const types = [
    sql`_place integer, owner uuid`,
    ...fields.map((field) => sql`${column(field)} ${typeOf(field)}`),
  ]
  const newcomers = sql`jsonb_to_recordset(${JSON.stringify(objects)}) ${identifier(table.model.name)}(${join(types)})`
  const admitted = await tx.run(Query.select([sql`_place`], newcomers).where(holds))
  return new Set(admitted.map(([place]) => Number(place)))
}

function valueIn(row: ImportRow, field: Field): unknown {
  return 'values' in row ? row.values.get(field) : undefined
}

function refusing(
  rows: readonly ImportRow[],
  isRefused: (row: ImportRow, place: number) => boolean,
  refusal: () => Problem,
): ImportRow[] {
  return rows.map((row, place) =>
    'values' in row && isRefused(row, place) ? { row: row.row, problem: refusal() } : row,
  )
}
