/**
 * How keys and indexes are stored. Under row-level security PostgreSQL asks an index only about
 * conditions that can leak nothing, which rules out `->>`, `left` and a change of case. So whatever
 * needs those is worked out as a row is written, into a hidden column.
 */
import { PREFIX_LENGTH } from '../../src/list/cursor.ts'
import type { Key, KeyPart, Model } from '../../src/resource/model.ts'
import { type Sql, identifier, join, literal, sql } from '../sql/sql.ts'
import { stateDataSql } from '../sql/state-data.ts'
import { bodyOf, startOf } from '../sql/text-order.ts'
import { typeOf } from '../sql/values.ts'
import { hiddenName, objectName } from './names.ts'

/** The longest text that an index holds in its full order. Of a longer one it holds the start. */
export const SORTED_BYTES = 1000

/** What an index holds for a part that is not sorted. */
export function heldFor(part: KeyPart): Sql {
  const hidden = hiddenFor(part)
  return hidden ? identifier(hidden) : asHeld(part, identifier(part.name))
}

/**
 * A value as that index would hold it. A btree entry takes about 2,700 bytes, so text goes by its
 * hash. MD5 is the one hash of text that PostgreSQL will use under row-level security. With the owner
 * in the key, a crafted collision harms only whoever crafted it.
 */
export function asHeld({ kind, ignoreCase }: KeyPart, value: Sql): Sql {
  if (kind !== 'text') return value
  return ignoreCase ? sql`md5(typestate.caseless(${value}))` : sql`md5(${value})`
}

/** Whether an index holds `value` for a part, in a form that the index can be asked. */
export function holds(part: KeyPart, value: Sql): Sql {
  const held = asHeld(part, value)
  // Unless it is a constant, a change of case gets past row-level security only as a subquery.
  return sql`${heldFor(part)} = ${part.ignoreCase ? sql`(select ${held})` : held}`
}

function hiddenFor({ name, ignoreCase, inData }: KeyPart): string | undefined {
  return ignoreCase ? hiddenName('caseless', name) : inData && hiddenName('held', name)
}

/**
 * What an index holds for sorted text. Its `body` is empty where the start says all, and null where
 * the text is too long. Rows with and without a body have an index each.
 */
export function sortedColumns({ name }: KeyPart): { start: Sql; body: Sql } {
  return {
    start: identifier(hiddenName('start', name)),
    body: identifier(hiddenName('body', name)),
  }
}

interface Generated {
  readonly type: string
  readonly required: false
  readonly generated: string
}

export function keyColumnsOf({ unique, indexes }: Model): Record<string, Generated> {
  const columns = [...unique, ...indexes].flat().flatMap(columnsFor)
  return Object.fromEntries(
    columns.map(([name, type, value]) => [
      name,
      { type: type.compile().text, required: false, generated: value.compile().text },
    ]),
  )
}

function columnsFor(part: KeyPart): [name: string, type: Sql, value: Sql][] {
  const value = part.inData ? stateDataSql(part, part.inData) : identifier(part.name)
  if (!part.sorted) {
    const hidden = hiddenFor(part)
    return hidden ? [[hidden, typeOf(part), asHeld(part, value)]] : []
  }
  const type = sql`text collate typestate.unicode`
  const [short, long] = [literal(String(PREFIX_LENGTH)), literal(String(SORTED_BYTES))]
  const body = sql`case when octet_length(${value}) > ${long} then null when length(${value}) >= ${short} then ${bodyOf(value)} else '' end`
  return [
    [hiddenName('start', part.name), type, startOf(value)],
    [hiddenName('body', part.name), type, body],
  ]
}

type NamedIndex = [name: string, { readonly unique: boolean; readonly on: string }]

export function keyIndexesOf(model: Model): NamedIndex[] {
  const index = (kind: string, key: Key, last: Sql[], where = sql``): NamedIndex => {
    const terms = [sql`owner`, ...key.filter(({ sorted }) => !sorted).map(heldFor), ...last]
    const on = sql`(${join(terms)})${where}`.compile().text
    return [objectName(model, kind, key), { unique: kind === 'unique', on }]
  }
  const serving = (key: Key): NamedIndex[] => {
    const last = key.at(-1)
    if (!last) return []
    if (!last.sorted) return [index('index', key, [sql`id`])]
    const { start, body } = sortedColumns(last)
    return [
      // Neither of the two has every row, as a filter on the earlier parts would need.
      ...serving(key.slice(0, -1)),
      index('sorted', key, [start, body, sql`id`], sql` where ${body} is not null`),
      index('long', key, [start], sql` where ${body} is null`),
    ]
  }
  return [...model.unique.map((key) => index('unique', key, [])), ...model.indexes.flatMap(serving)]
}
