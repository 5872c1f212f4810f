import { limits } from '../../src/limits.ts'
import { decodeCursor } from '../../src/list/cursor.ts'
import type { View } from '../../src/list/include.ts'
import type { Page } from '../../src/list/options.ts'
import type { ListPlan } from '../../src/list/plan.ts'
import type { ReadSession } from '../connection/session.ts'
import type { RowPage } from '../sql/page.ts'
import { wholeOf } from './excerpt.ts'
import { findRows, pageFinder, selectCount } from './find.ts'
import { type Form, toPage, unfit } from './form.ts'
import { tooLarge, treeOf } from './include.ts'
import type { Stored } from './stored.ts'
import type { Table } from './table.ts'

export async function listRecords(
  session: ReadSession,
  table: Table,
  plan: ListPlan,
  view?: View,
): Promise<Page<Stored>> {
  const tree = view && treeOf(session, table, view, plan.limit, plan.sort)
  const found = await findRows(session, table, plan, limits.pageBytes, tree)
  const page = toRecords(tree ?? wholeOf(table), plan, view, found)
  return plan.count ? { ...page, total: found.total } : page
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
  view?: View,
): AsyncGenerator<Stored[]> {
  const tree = view && treeOf(session, table, view, limits.page, plan.sort)
  const findPage = pageFinder(session, table, plan, STREAM_PAGE_BYTES, tree)
  let { after } = plan
  let limit = 16
  do {
    const found = await findPage({ ...plan, after, limit })
    const { items, next, invalid } = toRecords(tree ?? wholeOf(table), plan, view, found)
    if (invalid?.[0]) throw unfit(table, view, invalid[0])
    yield items
    after = next === null ? undefined : decodeCursor(next, plan.sort)
    // Rows past the budget are found for nothing, so the next page asks for about what fitted.
    limit = Math.min(limits.page, items.length < limit ? items.length : 4 * limit)
  } while (after)
}

function toRecords(
  form: Form,
  { sort }: ListPlan,
  view: View | undefined,
  { rows, more }: RowPage,
): Page<Stored> {
  if (view && more && !rows.length) throw tooLarge(view)
  const texts = rows.map(([text]) => String(text))
  return toPage(form, sort, texts, more)
}
