// Looking a relation's far end up for one row at its near end.
import { type Sql, sql } from '../sql/sql.ts'

export const NEAR = sql`_near`

/** Hands `query` a value of the near row as `NEAR`, since the far rows' columns hide the near one's. */
export function withNear(value: Sql, query: Sql): Sql {
  return sql`(select (${query}) from (select ${value}) _(${NEAR}))`
}

/**
 * With a range in place of `=`, an order that begins with the key is one that only the key's own
 * index can give, whatever the statistics say.
 */
export function isNear(key: Sql): Sql {
  return sql`${key} between ${NEAR} and ${NEAR}`
}
