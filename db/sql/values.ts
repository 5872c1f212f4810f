// How a field's value gets into its column, and back out as JSON.
import { limits } from '../../src/limits.ts'
import { Problem } from '../../src/problem.ts'
import type { Field } from '../../src/schema/field.ts'
import { type Parameter, type Sql, arrayParameter, join, literal, sql } from './sql.ts'

const TYPES: Record<Field['kind'], Sql> = {
  text: sql`text`,
  enum: sql`text`,
  integer: sql`bigint`,
  number: sql`double precision`,
  decimal: sql`numeric`,
  boolean: sql`boolean`,
  date: sql`date`,
  timestamp: sql`timestamptz(3)`,
  uuid: sql`uuid`,
  json: sql`jsonb`,
}

export type Column = Pick<Field, 'name' | 'kind'> &
  Partial<Pick<Field, 'list' | 'optional' | 'nullable'>>

export function typeOf({ kind, list }: Pick<Column, 'kind' | 'list'>): Sql {
  return list ? sql`${TYPES[kind]}[]` : TYPES[kind]
}

export function toParameter({ name, kind, list }: Column, value: unknown): Parameter {
  if (value === undefined || value === null) return null
  if (list) return arrayParameter(value as unknown[])
  if (kind !== 'json') return typeof value === 'string' ? value : JSON.stringify(value)
  const json = JSON.stringify(value)
  if (Buffer.byteLength(json) <= limits.objectBytes) return json
  throw new Problem('too_large', `\`${name}\` would pass the limit of ${limits.objectBytes} bytes.`)
}

export function bind(column: Column, value: unknown): Sql {
  return sql`${toParameter(column, value)}::${typeOf(column)}`
}

/** A text expression for one JSON object, made by PostgreSQL so that Node need not parse it. */
export function jsonObject(members: readonly (readonly [Column, Sql])[]): Sql {
  const rendered = members.map(([column, value]) => {
    const json = toJson(column, value)
    // An unset optional field makes its whole member null, and array_to_string skips it.
    return sql`${literal(`"${column.name}":`)} || ${column.nullable ? sql`coalesce(${json}, 'null')` : json}`
  })
  return sql`'{' || array_to_string(array[${join(rendered)}], ',') || '}'`.frozen()
}

/** None of these depends on the session's time zone or date style. */
export function toJson({ kind, list }: Column, value: Sql): Sql {
  if (kind === 'json') return sql`${value}::text`
  if (kind === 'decimal') return sql`to_json(${value}::${typeOf({ kind: 'text', list })})::text`
  if (kind !== 'timestamp') return sql`to_json(${value})::text`
  if (!list) return sql`'"' || ${isoTime(value)} || '"'`
  const each = sql`array(select ${isoTime(sql`item`)} from unnest(${value}) item)`
  return sql`case when ${value} is not null then to_json(${each})::text end`
}

export function isoTime(value: Sql): Sql {
  return sql`to_char(${value} at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`
}
