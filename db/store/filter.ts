import type { Filter } from '../../src/list/plan.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Field } from '../../src/schema/field.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { bind } from '../sql/values.ts'
import { column } from './table.ts'

const ORDERINGS = { lt: sql`<`, lte: sql`<=`, gt: sql`>`, gte: sql`>=` }

export function filterSql(model: Model, { field, operator, value }: Filter): Sql {
  const name = column(field)
  const operand = (list = false): Sql => bind({ ...field, list }, value)
  switch (operator) {
    case 'eq':
      return isHashed(model, field)
        ? sql`md5(${name}) = md5(${operand()}) and ${name} = ${operand()}`
        : sql`${name} = ${operand()}`
    case 'ne':
      return sql`${name} is distinct from ${operand()}`
    case 'in':
      return sql`${name} = any(${operand(true)})`
    case 'null':
      return value ? sql`${name} is null` : sql`${name} is not null`
    case 'contains':
      // strpos has no wildcards to escape. Upper case, unlike lower, does not depend on context.
      return field.list
        ? sql`${operand()} = any(${name})`
        : sql`strpos(upper(${collated(name)}), upper(${collated(operand())})) > 0`
    default:
      return sql`${field.kind === 'text' ? collated(name) : name} ${ORDERINGS[operator]} ${operand()}`
  }
}

export function collated(text: Sql): Sql {
  return sql`${text} collate typestate.unicode`
}

function isHashed({ unique, indexes }: Model, field: Field): boolean {
  return field.kind === 'text' && [...unique, ...indexes].some((key) => key.includes(field))
}
