import { limits } from '../../src/limits.ts'
import { anchorsOf, decodeCursor, encodeCursor } from '../../src/list/cursor.ts'
import type { Page } from '../../src/list/options.ts'
import type { ListPlan } from '../../src/list/plan.ts'
import { type InvalidRecord, invalidRecord } from '../../src/machine/rehydrate.ts'
import type { ReadSession } from '../connection/session.ts'
import type { RowPage } from '../sql/page.ts'
import { findRows, pageFinder, selectCount } from './find.ts'
import { Stored, tryLoad, unchecked } from './stored.ts'
import type { Table } from './table.ts'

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
  const [row] = await session.run(selectCount(session, table, plan))
  return Number(row?.[0])
}

/** Small, since the transaction is idle for as long as its reader takes over a page. */
const STREAM_PAGE_BYTES = 1024 * 1024

/** Every matching record, a page at a time. `session` must keep one snapshot, as a read transaction does. */
export async function* streamRecords(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
): AsyncGenerator<Stored[]> {
  const findPage = pageFinder(session, table, plan, STREAM_PAGE_BYTES)
  let { after } = plan
  let limit = 16
  do {
    const { items, next, invalid } = toRecords(
      table,
      plan,
      await findPage({ ...plan, after, limit }),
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
): Promise<Page<Stored>> {
  return toRecords(table, plan, await findRows(session, table, plan, limits.pageBytes))
}

function toRecords(table: Table, { sort }: ListPlan, { rows, more }: RowPage): Page<Stored> {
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
