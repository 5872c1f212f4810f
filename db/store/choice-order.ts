// An index holds choices by their spelling. To use it for their declared order, a list reads one
// choice after another, and stops when the page is full.
import type { ListPlan } from '../../src/list/plan.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Field } from '../../src/schema/field.ts'
import { Query } from '../sql/query.ts'
import { type Sql, arrayParameter, identifier, join, sql } from '../sql/sql.ts'
import { type LookUp, afterSql, canBeMissing, orderSql } from './keyset.ts'
import { type Table, column } from './table.ts'

/** The rows that meet `conditions`, from the plan's cursor on, if it sorts first by a choice that an index has. */
export function inChoiceOrder(
  table: Table,
  plan: ListPlan,
  conditions: readonly Sql[],
  lookUp: LookUp,
): Sql | undefined {
  const [key] = plan.sort
  if (!key?.choices || !isIndexed(table.model, plan, key.field)) return undefined
  const rest = plan.sort.slice(1)
  const name = column(key.field)
  // The choice is the same throughout a part, but where it is null the planner must be told so.
  const order = orderSql([
    { ...key, choices: undefined, descending: rest[0]?.descending ?? false },
    ...rest,
  ])
  const first = (condition: Sql, ...more: Sql[]): Sql =>
    sql`(${Query.select([sql`ctid, *`], table.name)
      .where(condition, ...more, ...conditions)
      .orderBy(order)
      .limit(plan.limit + 1)
      .toSql()})`

  const values = [...key.choices, ...(canBeMissing(key.field) ? [null] : [])]
  if (key.descending) values.reverse()
  const [anchor, ...anchors] = plan.after ?? []
  const at = values.findIndex((value) => value === anchor?.value)
  const current = values[at]
  const later = values.slice(at + 1)

  // A union, like a lateral join, gives its rows in turn. Each part is read only if it is reached.
  const choices = arrayParameter(later.filter((value) => value !== null))
  const parts = [
    sql`(select found.* from unnest(${choices}::text[]) _choice, lateral ${first(sql`${name} = _choice`)} found)`,
  ]
  if (later.includes(null)) parts.splice(key.descending ? 0 : 1, 0, first(sql`${name} is null`))
  if (current !== undefined) {
    const level = current === null ? sql`${name} is null` : sql`${name} = ${current}`
    parts.unshift(first(level, afterSql(rest, anchors, lookUp)))
  }
  return sql`(${join(parts, ' union all ')}) ${identifier(table.model.name)}`
}

/** Whether an index has `field` first, once the fields that a filter fixes are passed over. */
function isIndexed(
  { unique, indexes }: Model,
  { filters, assigned }: ListPlan,
  field: Field,
): boolean {
  const isFixed = ({ name }: Field): boolean =>
    name !== field.name &&
    filters.some((filter) => filter.operator === 'eq' && filter.field.name === name)
  return (
    !assigned &&
    [...unique, ...indexes].some((key) => key.find((part) => !isFixed(part))?.name === field.name)
  )
}
