import { limits } from '../../src/limits.ts'
import { anchorsOf, decodeCursor, encodeCursor } from '../../src/list/cursor.ts'
import type { Page } from '../../src/list/options.ts'
import type { ListPlan } from '../../src/list/plan.ts'
import { type InvalidRecord, invalidRecord } from '../../src/machine/rehydrate.ts'
import { SKIPPED } from '../connection/exchange.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query, type Select } from '../sql/query.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { filterSql } from './filter.ts'
import { type LookUp, afterSql, orderSql } from './keyset.ts'
import { hasId } from './one.ts'
import { Stored, tryLoad, unchecked } from './stored.ts'
import { type Table, assignedTo, ownedBy } from './table.ts'

export function listRecords(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
): Promise<Page<Stored>> {
  if (!plan.count) return readPage(session, table, plan)
  return session.atomically(async (snapshot) => ({
    ...(await readPage(snapshot, table, plan)),
    total: await countRecords(snapshot, table, plan),
  }))
}

export async function countRecords(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
): Promise<number> {
  const [row] = await session.run(selecting([sql`count(*)`], session, table, plan))
  return Number(row?.[0])
}

/** Every matching record, a page at a time. In a read transaction the pages share a snapshot. */
export async function* streamRecords(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
): AsyncGenerator<Stored[]> {
  let after = plan.after
  do {
    const { items, next, invalid } = await readPage(session, table, {
      ...plan,
      after,
      limit: limits.page,
    })
    if (invalid?.[0]) throw invalidRecord(table.model, invalid[0])
    yield items
    after = next === null ? undefined : decodeCursor(next, plan.sort)
  } while (after)
}

async function readPage(session: ReadSession, table: Table, plan: ListPlan): Promise<Page<Stored>> {
  const { sort, after, limit } = plan
  let query = selecting(table.columns, session, table, plan)
  if (after) {
    const id = hasId(String(after.at(-1)?.value))
    const lookUp: LookUp = (column, condition) =>
      sql`(${Query.select([column], table.name).where(scopeOf(session, plan), id, condition).toSql()})`
    query = query.where(afterSql(sort, after, lookUp))
  }
  // One row more than the page says whether there is another.
  const found = await session.run(query.orderBy(orderSql(sort)).limit(limit + 1), limits.pageBytes)
  const rows = found.slice(0, limit).filter((row) => row !== SKIPPED)
  const last = found.length > rows.length ? rows.at(-1) : undefined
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

function selecting(
  columns: readonly Sql[],
  session: ReadSession,
  table: Table,
  plan: ListPlan,
): Query<Select> {
  const filters = plan.filters.map((filter) => filterSql(table.model, filter))
  return Query.select(columns, table.name).where(scopeOf(session, plan), ...filters)
}

function scopeOf({ user }: ReadSession, { assigned }: ListPlan): Sql {
  return assigned ? assignedTo(user) : ownedBy(user)
}
