import type { Field } from '../../src/schema/field.ts'
import { type Sql, join, literal, sql } from './sql.ts'
import { typeOf } from './values.ts'

/** A key of a row's state data, as a value of its field's type. */
export function stateDataSql(field: Field, inData: Field['inData']): Sql {
  const key = literal(inData?.key ?? '')
  const json = sql`nullif("stateData" -> ${key}, 'null')`
  const value = field.list
    ? sql`case when ${json} is not null then array(select jsonb_array_elements_text(${json}))::${typeOf(field)} end`
    : field.kind === 'json'
      ? json
      : sql`("stateData" ->> ${key})::${typeOf(field)}`
  return sql`(case when state in (${join((inData?.states ?? []).map(literal))}) then ${value} end)`.frozen()
}
