/**
 * A page is so many rows or so many bytes, whichever comes first, and PostgreSQL makes the cut.
 *
 * How large a row's JSON is shows only once it is built, and SQL has no LIMIT that depends on earlier
 * rows. So the room that is left is kept in a setting of the transaction. Rows are drawn one at a
 * time through three steps: stop if there is no room, build the JSON, and take its size off the room.
 */
import { limits } from '../../src/limits.ts'
import { type Row, SKIPPED } from '../connection/exchange.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query, type Select } from './query.ts'
import { type Sql, sql } from './sql.ts'

export interface PageSize {
  readonly limit: number
  /** The page ends with the row that reaches this many bytes, so it always has room for one. */
  readonly budget?: number
}

export interface RowPage {
  /** Each is the row's JSON, then its id. */
  readonly rows: Row[]
  readonly more: boolean
}

const ROOM = sql`current_setting('typestate.room')::bigint`

/** `ordered` selects whole rows. `json` is built only for those that the page takes. */
export async function readPage(
  session: ReadSession,
  ordered: Query<Select>,
  json: Sql,
  { limit, budget = limits.pageBytes }: PageSize,
): Promise<RowPage> {
  // One row more than the page holds says whether there is another.
  const wanted = ordered.limit(limit + 1).toSql()
  // A bound on a running count ends the scan. The first row without room gets through, as a null.
  const counted = sql`select *, count(nullif(${ROOM} > 0, true)) over (rows unbounded preceding) as _late from (${wanted}) wanted`
  // The offset keeps the planner from building the JSON once for each mention of it.
  const built = sql`select case when ${ROOM} > 0 then ${json} end as json, id from (${counted}) counted where _late <= 1 offset 0`
  // Rows within their share cannot add up to more than the budget, and most are, so they go uncounted.
  const share = Math.floor(budget / limit)
  const spend = sql`case when octet_length(json) > ${share} then ${setRoom(sql`${ROOM} - octet_length(json)`)} end`
  const query = Query.select([sql`json`, sql`id`, spend], sql`(${built}) built`).where(
    sql`(select ${setRoom(sql`${budget}::bigint`)}) is not null`,
  )
  const found = await session.run(query, budget)
  const rows = found.slice(0, limit).filter((row) => row !== SKIPPED && row[0] !== null)
  return { rows, more: found.length > rows.length }
}

function setRoom(bytes: Sql): Sql {
  return sql`set_config('typestate.room', (${bytes})::text, true)`
}
