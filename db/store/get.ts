import type { Allowance } from '../../src/list/allowance.ts'
import type { View } from '../../src/list/include.ts'
import type { InvalidRecord } from '../../src/machine/rehydrate.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import type { Sql } from '../sql/sql.ts'
import { upToDate } from './drafted.ts'
import { unfit } from './form.ts'
import { tooLarge, treeOf } from './include.ts'
import { getRecord, hasId, notFound } from './one.ts'
import { visibleTo } from './reach.ts'
import { type Stored, load } from './stored.ts'
import type { Table } from './table.ts'

export async function getById(
  session: ReadSession,
  table: Table,
  id: string,
  allowance: Allowance,
  view: View | undefined,
): Promise<Stored> {
  if (!view) return getRecord(session, table, id)
  const stored = await getWhere(session, table, hasId(id), allowance, view)
  if (!stored) throw notFound(table.model, id)
  return stored
}

/** The one readable record that meets `condition`, if there is one. `allowance` is what planned `view`. */
export async function getWhere(
  session: ReadSession,
  table: Table,
  condition: Sql,
  allowance: Allowance,
  view: View | undefined,
): Promise<Stored | undefined> {
  const tree = view && treeOf(session, table, view)
  const query = Query.select([tree?.text ?? table.json], table.name).where(
    condition,
    visibleTo(session, table),
  )
  const [row] = await upToDate(session, table, allowance, (turn) => turn.run(query))
  if (!row || !tree) return row && load(table.model, row)
  if (row[0] === null) throw tooLarge(view)
  const invalid: InvalidRecord[] = []
  const stored = tree.load(String(row[0]), invalid)
  // With no page to report it in, a parent that fits no state fails the read, as a get of it would.
  if (invalid[0]) throw unfit(table, view, invalid[0])
  return stored
}
