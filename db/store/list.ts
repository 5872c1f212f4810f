import { limits } from '../../src/limits.ts'
import { anchorsOf, decodeCursor, encodeCursor } from '../../src/list/cursor.ts'
import type { Page } from '../../src/list/options.ts'
import type { ListPlan } from '../../src/list/plan.ts'
import { type InvalidRecord, invalidRecord } from '../../src/machine/rehydrate.ts'
import type { ReadSession } from '../connection/session.ts'
import { type RowPage, type RowShape, readPage, rowShape } from '../sql/page.ts'
import { Query, type Select } from '../sql/query.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { inChoiceOrder } from './choice-order.ts'
import { filterSql } from './filter.ts'
import { type LookUp, afterSql, orderSql } from './keyset.ts'
import { hasId } from './one.ts'
import { candidatesSql, searchSql } from './search.ts'
import { Stored, tryLoad, unchecked } from './stored.ts'
import { STATE_DATA, type Table, assignedTo, ownedBy } from './table.ts'

export function listRecords(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
): Promise<Page<Stored>> {
  if (!plan.count) return readRecords(session, table, plan)
  return session.atomically(async (snapshot) => ({
    ...(await readRecords(snapshot, table, plan)),
    total: await countRecords(snapshot, table, plan),
  }))
}

export async function countRecords(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
): Promise<number> {
  const candidates = candidatesSql(table.model, plan, session.user) ?? sql`true`
  const query = Query.select([sql`count(*)`], table.name).where(
    scopeOf(session, plan),
    candidates,
    ...conditionsOf(session, table, plan),
  )
  const [row] = await session.run(query)
  return Number(row?.[0])
}

/** Small, since the transaction is idle for as long as its reader takes over a page. */
const STREAM_PAGE_BYTES = 1024 * 1024

/** Every matching record, a page at a time. In a read transaction the pages share a snapshot. */
export async function* streamRecords(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
): AsyncGenerator<Stored[]> {
  let { after } = plan
  let limit = 16
  do {
    const { items, next, invalid } = await readRecords(
      session,
      table,
      { ...plan, after, limit },
      STREAM_PAGE_BYTES,
    )
    if (invalid?.[0]) throw invalidRecord(table.model, invalid[0])
    yield items
    after = next === null ? undefined : decodeCursor(next, plan.sort)
    // Rows past the budget are found for nothing, so the next page asks for about what fitted.
    limit = Math.min(limits.page, items.length < limit ? items.length : 4 * limit)
  } while (after)
}

async function readRecords(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
  budget: number = limits.pageBytes,
): Promise<Page<Stored>> {
  const { sort } = plan
  const { rows, more } = await findRows(session, table, plan, budget)
  const last = more ? rows.at(-1) : undefined
  const next = last ? encodeCursor(anchorsOf(unchecked(last).record, sort), sort) : null

  const items: Stored[] = []
  const invalid: InvalidRecord[] = []
  for (const row of rows) {
    const loaded = tryLoad(table.model, row)
    if (loaded instanceof Stored) items.push(loaded)
    else invalid.push(loaded)
  }
  return invalid.length ? { items, next, invalid } : { items, next }
}

/** How many rows are read in order, for each one wanted, before the index of terms is asked. */
const SCAN_FACTOR = 20

async function findRows(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
  budget: number,
): Promise<RowPage> {
  const { sort, after, limit } = plan
  const order = orderSql(sort)
  const scope = scopeOf(session, plan)
  const lookUp: LookUp = (column, condition) =>
    sql`(${Query.select([column], table.name)
      .where(scope, hasId(String(after?.at(-1)?.value)), condition)
      .toSql()})`
  const range = after ? sql`${scope} and (${afterSql(sort, after, lookUp)})` : scope
  const conditions = conditionsOf(session, table, plan)
  const read = (select: (json: Sql) => Query<Select>): Promise<RowPage> =>
    readPage(session, select, shapeOf(table), { limit, budget })
  const inOrder = (from: Sql, where: Sql): Promise<RowPage> =>
    read((json) =>
      Query.select([json], from)
        .where(where, ...conditions)
        .orderBy(order),
    )

  const candidates = candidatesSql(table.model, plan, session.user)
  if (!candidates) {
    const byChoice = inChoiceOrder(table, plan, [scope, ...conditions], lookUp)
    return byChoice ? read((json) => Query.select([json], byChoice)) : inOrder(table.name, range)
  }
  // The index costs as much as a term has matches, so a common term is cheaper to find by reading
  // in order. If that does not fill the page, the term is rare and the index is quick.
  if (sort.every(({ field }) => field.name === 'created' || field.name === 'id')) {
    const nearest = Query.select([sql`*`], table.name)
      .where(range)
      .orderBy(order)
      .limit((limit + 1) * SCAN_FACTOR)
    const page = await inOrder(sql`(${nearest.toSql()}) nearest`, sql`true`)
    if (page.more) return page
  }
  return inOrder(table.name, sql`${range} and ${candidates}`)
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
  { user }: ReadSession,
  { model }: Table,
  { filters, search, assigned }: ListPlan,
): Sql[] {
  const conditions = filters.map((filter) => filterSql(model, filter))
  return search
    ? [...conditions, searchSql(model, search, assigned ? undefined : user)]
    : conditions
}

function scopeOf({ user }: ReadSession, { assigned }: ListPlan): Sql {
  return assigned ? assignedTo(user) : ownedBy(user)
}
