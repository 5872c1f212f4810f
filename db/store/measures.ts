// What is worked out for a group: how PostgreSQL does it, and how its answer is read.
import { losesDigits } from '../../src/exact-numbers.ts'
import type { Measure } from '../../src/list/aggregate.ts'
import { operandOf } from '../../src/list/comparison.ts'
import { choicesOf } from '../../src/list/fields.ts'
import { invalidAt } from '../../src/problem.ts'
import type { Field } from '../../src/schema/field.ts'
import { type Sql, identifier, join, literal, sql } from '../sql/sql.ts'
import { typeOf } from '../sql/values.ts'
import { orderSql } from './keyset.ts'

/** A factor that gives a quotient more digits than a double has, so that it is rounded only there. */
const MORE_DIGITS = sql`1.000000000000000000000000000000`

/** Sums and averages travel as decimals, whatever was added. */
export function kindOf({ name, field }: Measure): Field['kind'] {
  return name === 'sum' || name === 'avg' ? 'decimal' : field.kind
}

/** The aggregate over the column called `source`, which holds the measure's field. */
export function measureSql({ name, field }: Measure, source: string): Sql {
  if (name === 'min' || name === 'max') {
    return extremeSql(name === 'min' ? sql`min` : sql`max`, field, source)
  }
  const value = identifier(source)
  // Doubles are added as the digits that they are written with. In binary, 0.1 + 0.2 is not 0.3, a
  // total depends on the order of the rows, and one that overflows is an error.
  const exact = field.kind === 'number' ? sql`${value}::text::numeric` : value
  if (name === 'sum') return sql`coalesce(sum(${exact}), 0)`
  return field.kind === 'decimal'
    ? sql`trim_scale(avg(${value}))`
    : sql`sum(${exact}) * ${MORE_DIGITS} / count(${value})`
}

/** What the column called `source` sorts by, if it holds values or items of `field`. */
export function sortTerms(field: Field, source: string): Sql[] {
  const operand = operandOf(field)
  const key = { field: { ...operand, name: source }, operand, choices: choicesOf(field) }
  return orderSql([{ ...key, descending: false }])
}

function extremeSql(extreme: Sql, field: Field, source: string): Sql {
  const value = identifier(source)
  if (!['text', 'enum', 'uuid', 'boolean'].includes(field.kind)) return sql`${extreme}(${value})`
  // PostgreSQL has no min for these, or one in another order. But it has one for arrays of rows, and
  // a row of sort terms compares as a sort does. It ends in the value itself.
  const terms = [...sortTerms(field, source), ...(field.kind === 'enum' ? [value] : [])]
  const found = sql`${extreme}(array[row(${join(terms)})]) filter (where ${value} is not null)`
  return sql`(to_json((${found})[1]) ->> ${literal(`f${terms.length}`)})::${typeOf(field)}`
}

/** What the caller gets for the JSON value that PostgreSQL sent. */
export function readMeasure(measure: Measure, value: unknown): unknown {
  const { name, field } = measure
  if (kindOf(measure) === field.kind || typeof value !== 'string') return value
  const number = Number(value)
  if (name === 'avg' || Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number
  if (field.kind === 'number' && Number.isFinite(number) && !losesDigits(value)) return number
  throw invalidAt(
    name,
    `of ${field.name} is ${value}, which is past 2^53, where a number is not exact. Add fewer records, or make the field a decimal`,
  )
}
