import { choicesOf } from '../../src/list/fields.ts'
import type { Field } from '../../src/schema/field.ts'
import { type Sql, identifier, join, literal, sql } from './sql.ts'

/**
 * A key of a row's state data, as a value of its field's type. What is not of that type is null, and
 * is left out of a list. The text is the same however states and choices are ordered, as migrations compare it.
 */
export function stateDataSql(field: Field, inData: Field['inData']): Sql {
  const json = sql`"stateData" -> ${literal(inData?.key ?? '')}`
  const items = sql`array(select ${typed(field, sql`_item`)} from jsonb_array_elements(${json}) _item)`
  const value = field.list
    ? sql`case when jsonb_typeof(${json}) = 'array' then array_remove(${items}, null) end`
    : typed(field, json)
  return sql`(case when state in (${oneOf(inData?.states ?? [])}) then ${value} end)`.frozen()
}

function typed(field: Field, json: Sql): Sql {
  if (field.kind === 'json') return sql`nullif(${json}, 'null')`
  const choices = choicesOf(field)
  const value = sql`${identifier('typestate', `as_${choices ? 'text' : field.kind}`)}(${json})`
  return choices ? sql`case when ${value} in (${oneOf(choices)}) then ${value} end` : value
}

function oneOf(names: readonly string[]): Sql {
  return join(names.toSorted().map(literal))
}
