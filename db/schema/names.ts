// What a resource's table and its hidden columns are called.
import { hash } from 'node:crypto'
import { type Model, statesOf } from '../../src/resource/model.ts'
import { type Sql, identifier, join, literal, quoteIdentifier as quote, sql } from '../sql/sql.ts'

/** The schema of the resources' tables. The library's own are in `typestate`. */
export const RECORDS = 'records'

/** No field's name can start with an underscore. */
export const ASSIGNEE = '_assignee'

export const TERMS = '_terms'

export function tableName(resource: string): string {
  return `${RECORDS}.${quote(resource)}`
}

export function tableOf({ name }: Pick<Model, 'name'>): Sql {
  return identifier(RECORDS, name)
}

export function objectName(
  model: Pick<Model, 'name'>,
  kind: string,
  columns: readonly { name: string }[],
): string {
  return shortened([model.name, ...columns.map((column) => column.name), kind].join('.'))
}

/** Of a column that is generated for a key or an index. */
export function hiddenName(kind: 'caseless' | 'held' | 'start' | 'body', field: string): string {
  return shortened(`_${kind}.${field}`)
}

/** PostgreSQL would cut a name at 63 bytes, and might so make two the same. */
function shortened(name: string): string {
  return name.length <= 63 ? name : `${name.slice(0, 54)}.${hash('sha256', name).slice(0, 8)}`
}

/** What the column `_assignee` holds. */
export function assigneeSql(model: Model): Sql {
  const cases = statesOf(model)
    .toSorted((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap(({ name, assignee }) =>
      assignee ? sql`when ${literal(name)} then "stateData" ->> ${literal(assignee)}` : [],
    )
  return sql`(case state ${join(cases, ' ')} end)::uuid`
}
