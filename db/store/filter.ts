import type { Comparison } from '../../src/list/comparison.ts'
import { choicesOf } from '../../src/list/fields.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Field } from '../../src/schema/field.ts'
import { type Sql, arrayParameter, sql } from '../sql/sql.ts'
import { bind } from '../sql/values.ts'
import { column } from './table.ts'

const ORDERINGS = { lt: sql`<`, lte: sql`<=`, gt: sql`>`, gte: sql`>=` }

export function filterSql(model: Model, { field, operator, value }: Comparison): Sql {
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
      return field.list ? sql`${operand()} = any(${name})` : hasPart(name, String(value))
    default: {
      const choices = choicesOf(field)
      if (choices) return sql`${name} = any(${arrayParameter(range(choices, operator, value))})`
      return field.kind === 'text'
        ? sql`${collated(name)} ${ORDERINGS[operator]} (select ${collated(operand())})`
        : sql`${name} ${ORDERINGS[operator]} ${operand()}`
    }
  }
}

/** Up to this length, a part is found quickly in any text by PostgreSQL's own search. */
const SHORT_PART = 64

/** Unlike `like`, this has no wildcards to escape. As a subquery, the part is worked out only once. */
function hasPart(text: Sql, part: string): Sql {
  const operands = sql`typestate.caseless(${text}), (select typestate.caseless(${part}))`
  return part.length <= SHORT_PART
    ? sql`strpos(${operands}) > 0`
    : sql`typestate.holds(${operands})`
}

/** The choices on one side of `bound`. An index can find those, whatever their spelling. */
function range(choices: string[], operator: keyof typeof ORDERINGS, bound: unknown): string[] {
  const at = choices.indexOf(String(bound)) + (operator === 'lte' || operator === 'gt' ? 1 : 0)
  return operator === 'lt' || operator === 'lte' ? choices.slice(0, at) : choices.slice(at)
}

/**
 * Text as a dictionary orders it. From each U+0F71, the one mark that can start a contraction, ICU
 * reads on to the last mark in a row: a run of them would take the square of its length. A grapheme
 * joiner, which has no weight, stops it at the next.
 */
export function collated(text: Sql): Sql {
  return sql`replace(${text}, chr(3953), chr(847) || chr(3953)) collate typestate.unicode`
}

function isHashed({ unique, indexes }: Model, field: Field): boolean {
  return field.kind === 'text' && [...unique, ...indexes].some((key) => key.includes(field))
}
