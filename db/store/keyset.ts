// Ordering, and "after this record" in that order. A missing value sorts as the greatest.
import { type Anchor, type SortKey } from '../../src/list/cursor.ts'
import { canBeMissing } from '../../src/schema/field.ts'
import { type Sql, join, literal, sql } from '../sql/sql.ts'
import { bodyOf, startOf } from '../sql/text-order.ts'
import { bind } from '../sql/values.ts'
import { column } from './table.ts'

/** Selects a column of the record that a cursor points at, if `condition` still holds of it. */
export type LookUp = (column: Sql, condition: Sql) => Sql

export function orderSql(sort: readonly SortKey[]): Sql[] {
  return sort.flatMap((key) =>
    terms(key, column(key.field)).map((term) => (key.descending ? sql`${term} desc` : term)),
  )
}

/** Whether it is an order that every table has an index for. */
export function isChronological(sort: readonly SortKey[]): boolean {
  return sort.every(
    ({ field, descending }) =>
      ['created', 'id'].includes(field.name) && descending === sort[0]?.descending,
  )
}

/** What a value sorts by. */
function terms({ field, choices }: SortKey, value: Sql, start: Sql = value): Sql[] {
  if (choices) {
    const ranks = choices.map(
      (choice, rank) => sql`when ${literal(choice)} then ${literal(String(rank))}::integer`,
    )
    return [sql`case ${value} ${join(ranks, ' ')} end`]
  }
  if (field.kind !== 'text') return [value]
  return [startOf(start), bodyOf(value), sql`${value} collate "C"`]
}

export function afterSql(
  sort: readonly SortKey[],
  anchors: readonly Anchor[],
  lookUp: LookUp,
): Sql {
  const keys = sort.map((key, index) => ({ ...key, ...(anchors[index] ?? { value: null }) }))
  const descending = sort[0]?.descending
  const isPlain = ({ field }: SortKey): boolean => field.kind !== 'text' && !canBeMissing(field)
  if (sort.every((key) => isPlain(key) && key.descending === descending)) {
    // As one row comparison, which an index can start a scan from.
    const columns = join(keys.flatMap((key) => terms(key, column(key.field))))
    const values = join(keys.flatMap((key) => terms(key, bind(key.field, key.value))))
    return sql`(${columns}) ${descending ? sql`<` : sql`>`} (${values})`
  }
  return keys.reduceRight(
    (tieBreak, key) => {
      const { beyond, level } = compare(key, lookUp)
      return sql`(${beyond}) or (${level}) and (${tieBreak})`
    },
    sql`false`,
  )
}

function compare(key: SortKey & Anchor, lookUp: LookUp): { beyond: Sql; level: Sql } {
  const { field, descending, value, digest } = key
  const name = column(field)
  if (value === null) {
    return {
      beyond: descending ? sql`${name} is not null` : sql`false`,
      level: sql`${name} is null`,
    }
  }
  const start = bind(field, value)
  const whole = wholeAt(key, key, lookUp)
  const anchor = join(terms(key, whole, start))
  const past = sql`(${join(terms(key, name))}) ${descending ? sql`<` : sql`>`} (${anchor})`
  // If the record behind a long text has since changed, those that start the same are served
  // again. Some may repeat, but none is missed.
  const present = digest ? sql`${name} is not null and coalesce(${past}, true)` : past
  const missingLater = canBeMissing(field) && !descending
  return {
    beyond: missingLater ? sql`${present} or ${name} is null` : present,
    level: sql`${name} = ${whole}`,
  }
}

/** The value that a cursor stands at. A long text is looked up, and is null if its record has changed. */
export function wholeAt({ field }: SortKey, { value, digest }: Anchor, lookUp: LookUp): Sql {
  const name = column(field)
  return digest ? lookUp(name, sql`md5(${name}) = ${digest}`) : bind(field, value)
}
