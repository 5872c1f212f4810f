/**
 * A page is so many rows or so many bytes, whichever comes first, and PostgreSQL makes the cut.
 *
 * SQL has no LIMIT that depends on earlier rows, and a running sum would open every value to measure
 * it. So a large row asks a counter for room before its JSON is built, and gives null if there is
 * none. The counter is volatile, which also makes the planner build JSON after a sort and not before.
 */
import { limits } from '../../src/limits.ts'
import { SKIPPED, type Row } from '../connection/exchange.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query, type Select } from './query.ts'
import { type Sql, identifier, join, sql } from './sql.ts'
import type { Column } from './values.ts'

export interface PageSize {
  readonly limit: number
  /** The page ends with the row that reaches this many bytes, so it always has room for one. */
  readonly budget?: number
  /** Words the number of rows to read. */
  readonly first?: ((count: number) => Sql) | undefined
  /** Counts all that match, in the same statement and so in the same snapshot. */
  readonly total?: Query<Select> | undefined
}

/** A row's text, or null once a page of at most `limit` rows has spent its `budget`. */
export type RowShape = (limit: number, budget: number) => Sql

export interface RowPage {
  /** Each starts with the row's text. */
  readonly rows: Row[]
  readonly more: boolean
  readonly total?: number
}

/** `json` is made of `columns`, of which only those that can be large are measured. */
export function rowShape(json: Sql, columns: readonly Column[]): RowShape {
  const glance = glanceAt(columns)
  const size = sizeOf(columns, (value) => sql`octet_length(${value}::text)`)
  return (limit, budget) => {
    // Rows within their share cannot add up to more than the budget. Most are, and go uncounted.
    const share = Math.floor(budget / limit)
    const fits = sql`case when ${glance} <= ${share} then true when typestate.page_bytes(0) < ${budget} then typestate.page_bytes(${size}) >= 0 end`
    return sql`case when ${fits} then ${json} end`
  }
}

/** A row's size as told by its values' headers, or null if they cannot tell. */
export function glanceAt(columns: readonly Column[]): Sql {
  return sizeOf(
    columns,
    (value) =>
      sql`case when pg_column_compression(${value}) is null then pg_column_size(${value}) end`,
  )
}

function sizeOf(columns: readonly Column[], measure: (nested: Sql) => Sql): Sql {
  const sizes = columns.flatMap(({ name, kind, list, optional, nullable }) => {
    const value = identifier(name)
    const isNested = list || kind === 'json'
    if (!isNested && kind !== 'text') return []
    const size = isNested ? measure(value) : sql`octet_length(${value})`
    return optional || nullable ? sql`case when ${value} is null then 0 else ${size} end` : size
  })
  return sizes.length ? join(sizes, ' + ').frozen() : sql`0`
}

/** For a row that holds other rows, and so must ask however small it is. Until one is counted, asking is quick. */
export function hasRoom(budget: number): Sql {
  return sql`(coalesce(current_setting('typestate.page_bytes', true), '') = '' or typestate.page_bytes(0) < ${budget})`
}

/** The most that JSON takes for a member of a fixed size, besides its name. */
const MEMBER_BYTES = 42
/** And for one byte of text: `\u0001`. */
const ESCAPED_BYTES = 6

/**
 * `json`, counted as it is unless it is sure to be within `share`. Many such make up one row of the
 * result, which Node has to take whole, so no estimate will do. Past `treeBytes` it is null.
 */
export function counted(
  json: Sql,
  { glance, members }: { readonly glance: Sql; readonly members: readonly { name: string }[] },
  share: number,
): Sql {
  const fixed = members.reduce((sum, { name }) => sum + name.length + MEMBER_BYTES, 0)
  const always = sql`(select _json from (select ${json} offset 0) _(_json) where typestate.page_bytes(octet_length(_json)) < ${limits.treeBytes})`
  if (share < fixed) return always
  const small = Math.floor((share - fixed) / ESCAPED_BYTES)
  return sql`case when ${glance} <= ${small} then ${json} else ${always} end`
}

/** Text that is made of `counted` pieces, or null if any of them was left out. */
export function ifComplete(text: Sql): Sql {
  return sql`(select _text from (select ${text} offset 0) _(_text) where ${hasRoom(limits.treeBytes)})`
}

/** The rows of `table` at an array of ctids, each with its `_rank` in that array. */
export function rowsAt(table: Sql, places: Sql): Sql {
  // Each by itself. Asked for all at once, the planner may prefer to read through the user's index.
  const row = Query.select([sql`*`], table).where(sql`ctid = _place`)
  return sql`unnest(${places}) with ordinality _places(_place, _rank), lateral (${row.toSql()} offset 0) _row`
}

/** `select` gives the rows in order, with the column that it is handed first. */
export async function readPage(
  session: ReadSession,
  select: (json: Sql) => Query<Select>,
  shape: RowShape,
  { limit, budget = limits.pageBytes, first, total }: PageSize,
): Promise<RowPage> {
  // Named so that no field can be, or an order by that field would mean this column.
  const text = sql`${shape(limit, budget)} as _text`
  // One row more than the page holds says whether there is another.
  const page = select(text).limit(first?.(limit + 1) ?? limit + 1)
  const found = await session.run(total ? headedBy(total, page) : page, budget)
  const count = total && { total: Number(found.shift()?.[0]) }
  const cut = found.findIndex((row) => row === SKIPPED || row[0] === null)
  const rows = found.slice(0, cut < 0 ? limit : cut)
  return { rows, more: found.length > rows.length, ...count }
}

/** As a row of its own, since a page can be empty. A union gives its parts' rows in turn. */
function headedBy(total: Query<Select>, page: Query<Select>): Query<Select> {
  return Query.select(
    [sql`*`],
    sql`(select (${total.toSql()})::text union all (${page.toSql()})) _`,
  )
}
