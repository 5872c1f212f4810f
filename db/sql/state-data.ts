import { choicesOf } from '../../src/list/fields.ts'
import type { Field, FieldMap } from '../../src/schema/field.ts'
import { type Sql, identifier, join, literal, sql } from './sql.ts'

type InData = NonNullable<Field['inData']>

/**
 * A key of a row's state data, as a value of its field's type. What is not of that type is null, and
 * is left out of a list. The text is the same however states and choices are ordered, as migrations compare it.
 */
export function stateDataSql(field: Field, { key, states }: InData): Sql {
  const json = orDefault(sql`"stateData" -> ${literal(key)}`, states)
  const items = sql`array(select ${typed(field, sql`_item`)} from jsonb_array_elements(${json}) _item)`
  const value = field.list
    ? sql`case when jsonb_typeof(${json}) = 'array' then array_remove(${items}, null) end`
    : typed(field, json)
  return sql`(case when state in (${oneOf([...states.keys()])}) then ${value} end)`.frozen()
}

/** A row that is older than its key may lack it, and is read with the default. */
function orDefault(stored: Sql, states: FieldMap): Sql {
  const cases = [...states.keys()].toSorted().flatMap((state) => {
    const { default: fallback, nullable } = states.get(state) ?? {}
    if (fallback === undefined) return []
    const given = nullable ? stored : sql`nullif(${stored}, 'null')`
    return sql`when ${literal(state)} then coalesce(${given}, ${literal(JSON.stringify(fallback))})`
  })
  return cases.length ? sql`case state ${join(cases, ' ')} else ${stored} end` : stored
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
