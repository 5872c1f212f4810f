// How the rows of a list are found: by which index, and in how many steps.
import type { ListPlan } from '../../src/list/plan.ts'
import type { ReadSession } from '../connection/session.ts'
import { type RowPage, type RowShape, readPage, rowShape, rowsAt } from '../sql/page.ts'
import { Query, type Select } from '../sql/query.ts'
import { type Sql, arrayParameter, identifier, sql } from '../sql/sql.ts'
import { inChoiceOrder } from './choice-order.ts'
import { isChronological, orderSql } from './keyset.ts'
import { type Matching, matching } from './matching.ts'
import {
  type Extent,
  type Selecting,
  firstRows,
  mergedStarts,
  listed,
  shortlist,
} from './shortlist.ts'
import { STATE_DATA, type Table } from './table.ts'
import type { Readable } from './ways.ts'

/** How many rows are read in order, for each one wanted, before the index of terms is asked. */
const SCAN_FACTOR = 20

export async function findRows(
  session: ReadSession,
  table: Table,
  asked: ListPlan,
  budget: number,
): Promise<RowPage> {
  // The rows before an offset are found like the rest, and left out only at the end.
  const plan = { ...asked, limit: asked.offset + asked.limit }
  const { sort, limit } = plan
  const order = orderSql(sort)
  const match = matching(session, table, plan)
  const { some, scope, after, conditions, candidates } = match
  const first = match.isShared ? firstRows : undefined
  const read = (select: Selecting): Promise<RowPage> => {
    const among = (rows: Readable): Selecting => shortlistOr(select, rows, match, plan, 'page')
    const page = some ? (mergedStarts(some, plan, among) ?? among(some)) : select
    const size = { limit: asked.limit, budget, first }
    return readPage(session, pastOffset(table, page, asked), shapeOf(table), size)
  }
  const inOrder = (from: Sql, ...where: [Sql, ...Sql[]]): Promise<RowPage> =>
    read((column) =>
      Query.select([column], from)
        .where(...where, ...conditions)
        .orderBy(order),
    )

  if (!candidates) {
    const byChoice = inChoiceOrder(table, plan, [scope, ...conditions], match.lookUp)
    return byChoice
      ? read((column) => Query.select([column], byChoice))
      : inOrder(table.name, scope, ...after)
  }
  // The index costs as much as a term has matches, so a common term is cheaper to find by reading
  // in order. If that does not fill the page, the term is rare and the index is quick.
  if (isChronological(sort)) {
    const window = (limit + 1) * SCAN_FACTOR
    const nearest = Query.select([sql`ctid, *`], table.name)
      .where(scope, ...after)
      .orderBy(order)
      .limit(first?.(window) ?? window)
    const page = await inOrder(sql`(${nearest.toSql()}) ${identifier(table.model.name)}`, sql`true`)
    if (page.more) return page
  }
  return inOrder(table.name, scope, ...after, candidates)
}

/** In a query of its own, so that no JSON is built for the rows that are passed over. */
function pastOffset({ model }: Table, select: Selecting, { offset, limit }: ListPlan): Selecting {
  if (!offset) return select
  const name = identifier(model.name)
  const rows = select(sql`${name}.*`).limit(limit + 1)
  return (column) => Query.select([column], sql`(${rows.toSql()} offset ${offset}) ${name}`)
}

/** The first rows of `select`, which itself runs only if there is no shortlist to take them from. */
function shortlistOr(
  select: Selecting,
  some: Readable,
  { after, conditions }: Matching,
  plan: ListPlan,
  extent: Extent,
): Selecting {
  const otherwise = select(sql`ctid`).limit(
    firstRows(extent === 'page' ? plan.limit + 1 : SORTED_AT_ONCE),
  )
  const places = sql`coalesce(${shortlist(some, plan, extent)}, array(${otherwise.toSql()}))`
  return (column) =>
    Query.select([column], listed(some, places))
      .where(sql`true`, ...after, ...conditions)
      .orderBy(orderSql(plan.sort))
}

type PageFinder = (plan: ListPlan) => Promise<RowPage>

/** For one walk through all of a plan's pages, in a session that keeps one snapshot. */
export function pageFinder(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
  budget: number,
): PageFinder {
  return isChronological(plan.sort) && !plan.assigned && !matching(session, table, plan).some
    ? (page) => findRows(session, table, page, budget)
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
      const match = matching(session, table, plan)
      const all: Selecting = (column) => selectAll(table, match, column).orderBy(orderSql(sort))
      const first = match.some && shortlistOr(all, match.some, match, plan, 'all')
      const sorted = (first ?? all)(sql`ctid`).limit(SORTED_AT_ONCE)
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

/** Counts the rows that match, wherever the plan's cursor is. */
export function selectCount(session: ReadSession, table: Table, plan: ListPlan): Query<Select> {
  const match = matching(session, table, { ...plan, after: undefined })
  const { some, conditions } = match
  const every = selectAll(table, match, sql`count(*)`)
  if (!some) return every
  const few = Query.select([sql`count(*)`], listed(some, sql`_places`)).where(
    sql`true`,
    ...conditions,
  )
  return Query.select(
    [sql`case when _places is null then (${every.toSql()}) else (${few.toSql()}) end`],
    sql`(select ${shortlist(some, plan, 'all')} offset 0) _(_places)`,
  )
}

function selectAll(table: Table, match: Matching, column: Sql): Query<Select> {
  const { scope, after, candidates = sql`true`, conditions } = match
  return Query.select([column], table.name).where(scope, ...after, candidates, ...conditions)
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
