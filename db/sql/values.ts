// How a field's value gets into its column, and back out as JSON.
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
  Partial<Pick<Field, 'list' | 'optional' | 'nullable' | 'reference' | 'holdsUsers'>>

export type ColumnValues = readonly (readonly [Column, unknown])[]

export function typeOf({ kind, list }: Pick<Column, 'kind' | 'list'>): Sql {
  return list ? sql`${TYPES[kind]}[]` : TYPES[kind]
}

export function toParameter({ kind, list }: Column, value: unknown): Parameter {
  if (value === undefined || value === null) return null
  if (list) return arrayParameter(value as unknown[])
  return kind !== 'json' && typeof value === 'string' ? value : JSON.stringify(value)
}

export function bind(column: Column, value: unknown): Sql {
  return sql`${toParameter(column, value)}::${typeOf(column)}`
}

type Member = readonly [Column, Sql]

/** A function takes at most 100 arguments. */
const MEMBERS_PER_CALL = 90

/**
 * A text expression for one JSON object, made by PostgreSQL so that Node need not parse it. format()
 * does it in half the time of the JSON functions. The first member must be one that is always set.
 */
export function jsonObject(members: readonly Member[]): Sql {
  const slots = members.map(slotFor)
  const calls = Array.from({ length: Math.ceil(slots.length / MEMBERS_PER_CALL) }, (_, call) => {
    const [from, to] = [call * MEMBERS_PER_CALL, (call + 1) * MEMBERS_PER_CALL]
    const some = slots.slice(from, to)
    const text = some.map(([pattern]) => pattern).join('')
    const pattern = (from ? text : `{${text.slice(1)}`) + (to < slots.length ? '' : '}')
    return sql`format(${literal(pattern)}, ${join(some.map(([, value]) => value))})`
  })
  return calls.reduce((all, call) => sql`${all} || ${call}`).frozen()
}

function slotFor([column, value]: Member): [pattern: string, argument: Sql] {
  const { name, kind, list, optional, nullable } = column
  const key = `,"${name}":`
  // An unset optional field makes its whole member null, which format() writes as nothing.
  if (optional) return ['%s', sql`${literal(key)} || ${toJson(column, value)}`]
  if (nullable) return [`${key}%s`, sql`coalesce(${toJson(column, value)}, 'null')`]
  if (!list && kind === 'uuid') return [`${key}"%s"`, value]
  if (!list && kind === 'integer') return [`${key}%s`, value]
  if (!list && (kind === 'text' || kind === 'enum')) return [`${key}%s`, sql`to_json(${value})`]
  return [`${key}%s`, toJson(column, value)]
}

/** None of these depends on the session's time zone or date style. */
export function toJson({ kind, list }: Pick<Column, 'kind' | 'list'>, value: Sql): Sql {
  if (kind === 'json' || (kind === 'boolean' && !list)) return sql`${value}::text`
  if (kind === 'decimal') return sql`to_json(${value}::${typeOf({ kind: 'text', list })})::text`
  if (kind !== 'timestamp') return sql`to_json(${value})::text`
  if (!list) return timeJson(value)
  const items = sql`array(select ${timeJson(sql`item`)} from unnest(${value}) item)`
  return sql`case when ${value} is not null then '[' || array_to_string(${items}, ',') || ']' end`
}

/** Quicker than to_char. The microsecond keeps to_json from trimming zeros, and is then cut off. */
function timeJson(value: Sql): Sql {
  return sql`left(to_json(${value} at time zone interval '0' + interval '1 microsecond')::text, 24) || 'Z"'`
}
