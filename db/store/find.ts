// How the rows of a list are found: by which index, and in how many steps.
import { sharedKindOf } from '../../src/access/rule.ts'
import type { ListPlan } from '../../src/list/plan.ts'
import { IS_A_USERS } from '../access/policies.ts'
import type { ReadSession } from '../connection/session.ts'
import { type RowPage, type RowShape, readPage, rowShape, rowsAt } from '../sql/page.ts'
import { Query, type Select } from '../sql/query.ts'
import { type Sql, arrayParameter, identifier, sql } from '../sql/sql.ts'
import { inChoiceOrder } from './choice-order.ts'
import { filterSql } from './filter.ts'
import { type LookUp, afterSql, isChronological, orderSql } from './keyset.ts'
import { hasId } from './one.ts'
import { ownedBy, ownerOf, visibleTo } from './reach.ts'
import { candidatesSql, searchSql } from './search.ts'
import { STATE_DATA, type Table } from './table.ts'

/** How many rows are read in order, for each one wanted, before the index of terms is asked. */
const SCAN_FACTOR = 20

export async function findRows(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
  budget: number,
): Promise<RowPage> {
  const { sort, limit } = plan
  const order = orderSql(sort)
  const range = rangeOf(session, table, plan)
  const conditions = conditionsOf(session, table, plan)
  const read = (select: (json: Sql) => Query<Select>): Promise<RowPage> =>
    readPage(session, select, shapeOf(table), { limit, budget })
  const inOrder = (from: Sql, where: Sql): Promise<RowPage> =>
    read((json) =>
      Query.select([json], from)
        .where(where, ...conditions)
        .orderBy(order),
    )

  const candidates = candidatesSql(table.model, plan, ownerOf(session, table))
  if (!candidates) {
    const byChoice = inChoiceOrder(
      table,
      plan,
      [scopeOf(session, table, plan), ...conditions],
      lookUpFor(session, table, plan),
    )
    return byChoice ? read((json) => Query.select([json], byChoice)) : inOrder(table.name, range)
  }
  // The index costs as much as a term has matches, so a common term is cheaper to find by reading
  // in order. If that does not fill the page, the term is rare and the index is quick.
  if (isChronological(sort)) {
    const nearest = Query.select([sql`*`], table.name)
      .where(range)
      .orderBy(order)
      .limit((limit + 1) * SCAN_FACTOR)
    const page = await inOrder(sql`(${nearest.toSql()}) ${identifier(table.model.name)}`, sql`true`)
    if (page.more) return page
  }
  return inOrder(table.name, sql`${range} and ${candidates}`)
}

type PageFinder = (plan: ListPlan) => Promise<RowPage>

/** For one walk through all of a plan's pages, in a session that keeps one snapshot. */
export function pageFinder(
  session: ReadSession,
  table: Table,
  { sort, assigned }: ListPlan,
  budget: number,
): PageFinder {
  return isChronological(sort) && !assigned
    ? (plan) => findRows(session, table, plan, budget)
    : sortingAhead(session, table, budget)
}

/** How many rows one sort finds. Their places take about a megabyte. */
const SORTED_AT_ONCE = 100_000

/** Without an index, each page would sort all that is left. So one sort notes where many pages' rows are. */
function sortingAhead(session: ReadSession, table: Table, budget: number): PageFinder {
  let places: string[] = []
  let hasAll = false
  return async (plan) => {
    const { sort, limit } = plan
    if (places.length <= limit && !hasAll) {
      const sorted = selectAll(session, table, plan, sql`ctid`)
        .orderBy(orderSql(sort))
        .limit(SORTED_AT_ONCE)
      const [[list] = []] = await session.run(Query.select([sql`array(${sorted.toSql()})`]))
      places = list?.match(/\(\d+,\d+\)/g) ?? []
      hasAll = places.length < SORTED_AT_ONCE
    }
    const rows = rowsAt(table.name, sql`${arrayParameter(places.slice(0, limit + 1))}::tid[]`)
    const select = (json: Sql): Query<Select> => Query.select([json], rows).orderBy([sql`_rank`])
    const page = await readPage(session, select, shapeOf(table), { limit, budget })
    places.splice(0, page.rows.length)
    return page
  }
}

/** Selects `column` of every matching row after the plan's cursor. */
export function selectAll(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
  column: Sql,
): Query<Select> {
  return Query.select([column], table.name).where(
    rangeOf(session, table, plan),
    candidatesSql(table.model, plan, ownerOf(session, table)) ?? sql`true`,
    ...conditionsOf(session, table, plan),
  )
}

const shapes = new WeakMap<Table, RowShape>()

function shapeOf(table: Table): RowShape {
  const { queryable, machine } = table.model
  const shape =
    shapes.get(table) ??
    rowShape(table.json, [...queryable.values(), ...(machine ? [STATE_DATA] : [])])
  shapes.set(table, shape)
  return shape
}

function conditionsOf(
  session: ReadSession,
  table: Table,
  { filters, search, assigned }: ListPlan,
): Sql[] {
  const { model } = table
  const conditions = filters.map((filter) => filterSql(model, filter))
  return search
    ? [...conditions, searchSql(model, search, assigned ? undefined : ownerOf(session, table).id)]
    : conditions
}

function rangeOf(session: ReadSession, table: Table, plan: ListPlan): Sql {
  const { sort, after } = plan
  const scope = scopeOf(session, table, plan)
  return after
    ? sql`${scope} and (${afterSql(sort, after, lookUpFor(session, table, plan))})`
    : scope
}

function lookUpFor(session: ReadSession, table: Table, plan: ListPlan): LookUp {
  return (column, condition) =>
    sql`(${Query.select([column], table.name)
      .where(scopeOf(session, table, plan), hasId(String(plan.after?.at(-1)?.value)), condition)
      .toSql()})`
}

function scopeOf(session: ReadSession, table: Table, { assigned }: ListPlan): Sql {
  const owner = ownerOf(session, table)
  const isAssigned = sql`_assignee = ${session.user || null}`
  if (owner.kind !== 'user') {
    const visible = visibleTo(session, table, owner)
    return assigned ? sql`${visible} and ${isAssigned}` : visible
  }
  if (!assigned) return ownedBy(owner)
  return sharedKindOf(table.model) ? sql`${isAssigned} and ${IS_A_USERS}` : isAssigned
}
