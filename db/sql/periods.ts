// The hour, day or longer period that a time falls in, by the clocks of a time zone.
import type { Unit } from '../../src/list/aggregate.ts'
import { type Sql, literal, sql } from './sql.ts'

/** What PostgreSQL says of a zone that its copy of the tz database lacks. */
export const UNKNOWN_ZONE = '22023'

/**
 * The colon makes it the name of a zone and nothing else. Without it, CET would be an abbreviation:
 * a fixed offset, which `timezone_abbreviations` chooses.
 */
function zoneSql(timeZone: string): Sql {
  return sql`${`:${timeZone}`}::text`
}

export function periodOfDate(date: Sql, unit: Unit): Sql {
  return sql`date_trunc(${literal(unit)}, ${date}::timestamp)::date`
}

/** The same for all the times of a period. `startOf` makes it the period's first instant. */
export function periodOfTime(time: Sql, unit: Unit, timeZone: string): Sql {
  return sql`date_trunc(${literal(unit)}, ${time}, ${zoneSql(timeZone)})`
}

export function startOf(period: Sql, unit: Unit, timeZone: string): Sql {
  const clock = (time: Sql): Sql => sql`((${time}) at time zone ${zoneSql(timeZone)})`
  // Where clocks go back to midnight, date_trunc gives the second one. A repeated hour is two periods.
  const repeated = sql`${clock(sql`${period} - interval '1 s'`)} + interval '1 s' - ${clock(period)}`
  const start = unit === 'hour' ? period : sql`${period} - greatest(${repeated}, interval '0')`
  // The first period can begin before any time that can be written.
  return sql`case when ${period} is not null then greatest(${start}, '0001-01-01Z') end`
}
