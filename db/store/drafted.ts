// How a query gets to see a transaction's drafts: see db/connection/drafts.ts.
import { hasAssignees } from '../../src/access/rule.ts'
import type { Allowance } from '../../src/list/allowance.ts'
import { type ReadSession, isOpen } from '../connection/session.ts'
import { ASSIGNEE } from '../schema/names.ts'
import { Query } from '../sql/query.ts'
import { type Sql, identifier, sql } from '../sql/sql.ts'
import { ownedBy } from './reach.ts'
import { STATE_DATA, type Table } from './table.ts'

export function keyOf({ model }: Table, id: string): string {
  return `${model.name}/${id}`
}

/** Calls made with Promise.all queue up, so a query must not look at the drafts before its turn. */
export function inTurn<S extends ReadSession, T>(
  session: S,
  work: (turn: S) => Promise<T>,
): Promise<T> {
  // An open session's steps are open sessions too, which is all that an `S` can be there.
  return isOpen(session) ? session.atomically((turn) => work(turn as never)) : work(session)
}

/** What to select one record from: its table, overlaid with its draft if it has one. */
export function asDrafted(session: ReadSession, table: Table, id: string): Sql {
  const draft = isOpen(session) && session.drafts.get(keyOf(table, id))
  if (!draft) return table.name
  const row = Query.select(overlaid(table, draft.columns), table.name).where(
    ownedBy({ id: draft.owner }),
  )
  return sql`(${row.toSql()}) ${identifier(table.model.name)}`
}

/** A row's columns, with other values in place of some. */
export function overlaid({ model }: Table, values: ReadonlyMap<string, Sql>): Sql[] {
  const names = new Set([...model.queryable.keys(), ...model.fields.keys()])
  if (model.machine) names.add(STATE_DATA.name)
  if (hasAssignees(model)) names.add(ASSIGNEE)
  return Array.from(names, (name) => {
    const value = values.get(name)
    return value ? sql`${value} as ${identifier(name)}` : identifier(name)
  })
}

/** For a query that goes through the table's indexes, and so needs every draft in its row. */
export function upToDate<T>(
  session: ReadSession,
  table: Table,
  { reached }: Allowance,
  read: (turn: ReadSession) => Promise<T>,
): Promise<T> {
  const tables = [table.name, ...Array.from(reached, (name) => table.all.get(name)?.name)]
  return inTurn(session, async (turn) => {
    if (isOpen(turn)) await turn.saveDrafts((draft) => tables.includes(draft.table))
    return read(turn)
  })
}
