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
}

/** What a page needs to know of a table's rows. */
export interface RowShape {
  readonly json: Sql
  /** A row's size as told by its values' headers, or null if they cannot tell. */
  readonly glance: Sql
  readonly size: Sql
}

export interface RowPage {
  /** Each starts with the row's JSON. */
  readonly rows: Row[]
  readonly more: boolean
}

/** `json` is made of `columns`, of which only those that can be large are measured. */
export function rowShape(json: Sql, columns: readonly Column[]): RowShape {
  const sum = (measure: (value: Sql) => Sql): Sql => {
    const sizes = columns.flatMap(({ name, kind, list, optional, nullable }) => {
      const value = identifier(name)
      const isNested = list || kind === 'json'
      if (!isNested && kind !== 'text') return []
      const size = isNested ? measure(value) : sql`octet_length(${value})`
      return optional || nullable ? sql`case when ${value} is null then 0 else ${size} end` : size
    })
    return sizes.length ? join(sizes, ' + ').frozen() : sql`0`
  }
  return {
    json,
    glance: sum(
      (value) =>
        sql`case when pg_column_compression(${value}) is null then pg_column_size(${value}) end`,
    ),
    size: sum((value) => sql`octet_length(${value}::text)`),
  }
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
  { json, glance, size }: RowShape,
  { limit, budget = limits.pageBytes, first }: PageSize,
): Promise<RowPage> {
  // Rows within their share cannot add up to more than the budget. Most are, and go uncounted.
  const share = Math.floor(budget / limit)
  const fits = sql`case when ${glance} <= ${share} then true when typestate.page_bytes(0) < ${budget} then typestate.page_bytes(${size}) >= 0 end`
  // One row more than the page holds says whether there is another.
  const query = select(sql`case when ${fits} then ${json} end`).limit(
    first?.(limit + 1) ?? limit + 1,
  )
  const found = await session.run(query, budget)
  const cut = found.findIndex((row) => row === SKIPPED || row[0] === null)
  const rows = found.slice(0, cut < 0 ? limit : cut)
  return { rows, more: found.length > rows.length }
}
