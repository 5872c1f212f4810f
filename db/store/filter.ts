import type { Comparison } from '../../src/list/comparison.ts'
import { choicesOf } from '../../src/list/fields.ts'
import type { KeyPart, Model } from '../../src/resource/model.ts'
import type { Field } from '../../src/schema/field.ts'
import { SORTED_BYTES, asHeld, heldFor, holds, sortedColumns } from '../schema/keys.ts'
import { type Sql, arrayParameter, join, sql } from '../sql/sql.ts'
import { collated, startOf } from '../sql/text-order.ts'
import { bind } from '../sql/values.ts'
import { column } from './table.ts'

const ORDERINGS = { lt: sql`<`, lte: sql`<=`, gt: sql`>`, gte: sql`>=` }

export function filterSql(model: Model, { field, operator, value }: Comparison): Sql {
  const parts = partsFor(model, field)
  const unsorted = parts.filter(({ sorted }) => !sorted)
  const isText = field.kind === 'text'
  const held = unsorted[0] && heldFor(unsorted[0])
  const name = held && !isText ? held : column(field)
  const operand = (list = false): Sql => bind({ ...field, list }, value)
  switch (operator) {
    case 'eq': {
      const narrowing = isText ? parts.map((part) => heldAs(part, String(value))) : []
      return join([...narrowing, sql`${name} = ${operand()}`], ' and ')
    }
    case 'ne':
      return sql`${name} is distinct from ${operand()}`
    case 'in': {
      const narrowing = isText ? unsorted.map((part) => heldAmong(part, operand(true))) : []
      return join([...narrowing, sql`${name} = any(${operand(true)})`], ' and ')
    }
    case 'null': {
      const tested = field.inData && held ? held : name
      return value ? sql`${tested} is null` : sql`${tested} is not null`
    }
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

/** What an index can be asked in place of whether a text is `value`. */
function heldAs(part: KeyPart, value: string): Sql {
  const text = bind(part, value)
  if (!part.sorted) return holds(part, text)
  const { start, body } = sortedColumns(part)
  const isLong = Buffer.byteLength(value) > SORTED_BYTES
  return sql`${start} = ${startOf(text)} and ${body} ${isLong ? sql`is null` : sql`is not null`}`
}

/** The same for one of several. */
function heldAmong(part: KeyPart, values: Sql): Sql {
  const hashes = sql`array(select ${asHeld(part, sql`_value`)} from unnest(${values}) _value)`
  return sql`${heldFor(part)} = any(${hashes})`
}

/** Each way in which the keys and indexes hold a field. */
function partsFor({ unique, indexes }: Model, field: Field): KeyPart[] {
  const parts = [...unique, ...indexes].flat().filter(({ name }) => name === field.name)
  return parts.filter(
    (part, at) =>
      at === parts.findIndex((p) => p.sorted === part.sorted && p.ignoreCase === part.ignoreCase),
  )
}
