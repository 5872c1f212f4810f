// Every row of a list at once, for a query that counts or groups them.
import type { ListPlan } from '../../src/list/plan.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { matching } from './matching.ts'
import { listed, shortlist } from './shortlist.ts'
import type { Table } from './table.ts'

/**
 * Selects `columns` of the rows that match, wherever the plan's cursor is. Whoever has a shortlist
 * pays for that alone: the scan beside it never starts.
 */
export function allMatches(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
  columns: readonly Sql[],
): Sql {
  const match = matching(session, table, { ...plan, after: undefined })
  const { some, scope, candidates = sql`true`, conditions } = match
  const every = Query.select(columns, table.name).where(scope, candidates, ...conditions)
  if (!some) return every.toSql()
  const few = Query.select(columns, listed(some, sql`_places`)).where(sql`true`, ...conditions)
  const either = sql`${few.toSql()} union all ${every.where(sql`_places is null`).toSql()}`
  return sql`select _match.* from (select ${shortlist(some, plan, 'all')} offset 0) _(_places), lateral (${either}) _match`
}
