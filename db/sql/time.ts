import type { Clock } from '../../src/jobs/clock.ts'
import { type Sql, sql } from './sql.ts'

/** So long from now. It is PostgreSQL's time, on which all instances agree. */
export function inMs({ aheadMs }: Clock, ms: number = 0): Sql {
  return sql`(statement_timestamp() + ${aheadMs + ms}::float8 * interval '1 millisecond')`
}
