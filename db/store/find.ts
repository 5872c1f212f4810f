// How the rows of a list are found: by which index, and in how many steps.
import type { ListPlan } from '../../src/list/plan.ts'
import type { ReadSession } from '../connection/session.ts'
import { type RowPage, type RowShape, hasRoom, readPage, rowShape, rowsAt } from '../sql/page.ts'
import { Query, type Select } from '../sql/query.ts'
import { type Sql, arrayParameter, identifier, sql } from '../sql/sql.ts'
import { allMatches } from './all-matches.ts'
import type { Tree } from './include.ts'
import { inIndexOrder } from './index-order.ts'
import { isChronological, orderSql } from './keyset.ts'
import { type Matching, matching } from './matching.ts'
import {
  type Extent,
  type Selecting,
  firstRows,
  listed,
  mergedStarts,
  shortlist,
} from './shortlist.ts'
import { type Table, membersOf } from './table.ts'
import type { Readable } from './ways.ts'

/** How many rows are read in order, for each one wanted, before the index of terms is asked. */
const SCAN_FACTOR = 20

export async function findRows(
  session: ReadSession,
  table: Table,
  asked: ListPlan,
  budget: number,
  tree?: Tree,
): Promise<RowPage> {
  // The rows before an offset are found like the rest, and left out only at the end.
  const plan = { ...asked, limit: asked.offset + asked.limit }
  const { sort, limit } = plan
  const order = orderSql(sort)
  const match = matching(session, table, plan)
  const { some, scope, after, conditions, candidates } = match
  // A plan that is made for this limit looks far cheaper than one for any, and would be made each time.
  const first = match.isShared || tree ? firstRows : undefined
  const total = asked.count ? selectCount(session, table, asked) : undefined
  const read = (select: Selecting): Promise<RowPage> => {
    const among = (rows: Readable): Selecting => shortlistOr(select, rows, match, plan, 'page')
    const page = some ? (mergedStarts(some, plan, among) ?? among(some)) : select
    const size = { limit: asked.limit, budget, first, total }
    return readPage(session, pastOffset(table, page, asked), shapeOf(table, tree), size)
  }
  const inOrder = (from: Sql, ...where: [Sql, ...Sql[]]): Promise<RowPage> =>
    read((column) =>
      Query.select([column], from)
        .where(...where, ...conditions)
        .orderBy(order),
    )

  if (!candidates) {
    const stretches = inIndexOrder(table, plan, [scope, ...conditions], match.lookUp)
    return stretches
      ? read((column) => Query.select([column], stretches))
      : inOrder(table.name, scope, ...after)
  }
  // The index costs as much as a term has matches, so a common term is cheaper to find by reading
  // in order. If that does not fill the page, the term is rare and the index is quick.
  if (!isChronological(sort)) return inOrder(table.name, scope, ...after, candidates)
  const name = identifier(table.model.name)
  const window = (limit + 1) * SCAN_FACTOR
  const nearest = sql`(${Query.select([sql`ctid, *`], table.name)
    .where(scope, ...after)
    .orderBy(order)
    .limit(first?.(window) ?? window)
    .toSql()}) ${name}`
  if (!tree && !total) {
    const page = await inOrder(nearest, sql`true`)
    return page.more ? page : inOrder(table.name, scope, ...after, candidates)
  }
  // Includes and a count are too costly to work out twice, so PostgreSQL makes that choice itself.
  // It then fetches each row twice, which would cost it 40% more for a plain page of a common term.
  const places = (from: Sql, ...where: [Sql, ...Sql[]]): Sql =>
    sql`array(${Query.select([sql`ctid`], from)
      .where(...where, ...conditions)
      .orderBy(order)
      .limit(firstRows(limit + 1))
      .toSql()})`
  const ifCommon = sql`(select _near from (select ${places(nearest, sql`true`)} offset 0) _(_near) where cardinality(_near) > ${limit})`
  const found = sql`coalesce(${ifCommon}, ${places(table.name, scope, ...after, candidates)})`
  return read((column) => Query.select([column], namedRowsAt(table, found)).orderBy(order))
}

function namedRowsAt({ model, name }: Table, places: Sql): Sql {
  return sql`(select _place as ctid, _rank, _row.* from ${rowsAt(name, places)}) ${identifier(model.name)}`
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
  tree: Tree | undefined,
): PageFinder {
  return isChronological(plan.sort) && !plan.assigned && !matching(session, table, plan).some
    ? (page) => findRows(session, table, { ...page, count: false }, budget, tree)
    : sortingAhead(session, table, budget, shapeOf(table, tree))
}

/** How many rows one sort finds. Their places take about a megabyte. */
const SORTED_AT_ONCE = 100_000

/** Without an index, each page would sort all that is left. So one sort notes where many pages' rows are. */
function sortingAhead(
  session: ReadSession,
  table: Table,
  budget: number,
  shape: RowShape,
): PageFinder {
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
    const rows = namedRowsAt(table, sql`${arrayParameter(places.slice(0, limit + 1))}::tid[]`)
    const select = (json: Sql): Query<Select> => Query.select([json], rows).orderBy([sql`_rank`])
    const page = await readPage(session, select, shape, { limit, budget })
    places.splice(0, page.rows.length)
    return page
  }
}

/** Counts the rows that match, wherever the plan's cursor is. */
export function selectCount(session: ReadSession, table: Table, plan: ListPlan): Query<Select> {
  return Query.select([sql`count(*)`], sql`(${allMatches(session, table, plan, [])}) _matches`)
}

function selectAll(table: Table, match: Matching, column: Sql): Query<Select> {
  const { scope, after, candidates = sql`true`, conditions } = match
  return Query.select([column], table.name).where(scope, ...after, candidates, ...conditions)
}

const shapes = new WeakMap<Table, RowShape>()

function shapeOf(table: Table, tree: Tree | undefined): RowShape {
  if (tree) return (_limit, budget) => sql`case when ${hasRoom(budget)} then ${tree.text} end`
  const shape = shapes.get(table) ?? rowShape(table.json, membersOf(table.model))
  shapes.set(table, shape)
  return shape
}
