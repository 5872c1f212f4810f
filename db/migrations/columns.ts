import { own } from '../../src/json.ts'
import { type ColumnShape, tableName } from '../schema/shape.ts'
import { quoteIdentifier as quote, quoteLiteral } from '../sql/sql.ts'
import { columnSql } from './ddl.ts'
import { type Intents, matchNames } from './intents.ts'
import type { ResourceSnapshot } from './snapshot.ts'
import { fillingOf } from './values.ts'

/** Statements by when they run. A backfill so sees the new names, and the columns that are going. */
export interface ColumnChanges {
  readonly rename: string[]
  readonly add: string[]
  readonly fill: string[]
  readonly finish: string[]
}

export function changeColumns(
  intents: Intents,
  resource: string,
  before: ResourceSnapshot,
  after: ResourceSnapshot,
): ColumnChanges {
  const table = tableName(resource)
  const alter = (action: string): string => `alter table ${table} ${action}`
  const changes: ColumnChanges = { rename: [], add: [], fill: [], finish: [] }
  const fields = { before: before.definition.fields, after: after.definition.fields }
  const { sources, dropped } = matchNames(
    intents,
    `${resource}.`,
    Object.keys(fields.before),
    Object.keys(fields.after),
  )

  for (const [name, column] of Object.entries(after.table.columns)) {
    if (column.generated) continue
    const field = own(fields.after, name)
    const source = sources.get(name) ?? name
    const filling =
      field && fillingOf(intents, `${resource}.${name}`, own(fields.before, source), field)
    const computed = filling?.kind === 'computed'
    const id = quote(name)
    if (source !== name) changes.rename.push(alter(`rename ${quote(source)} to ${id}`))

    if (field?.writeOnly && own(fields.before, source) && !own(fields.before, source)?.writeOnly) {
      changes.finish.push(
        `call typestate.forget_field(${quoteLiteral(resource)}, ${quoteLiteral(source)})`,
      )
    }

    let current: ColumnShape | undefined = own(before.table.columns, source)
    if (!current) {
      // A default fills the rows that exist without rewriting them.
      current = computed ? { type: column.type, required: false } : column
      changes.add.push(alter(`add ${columnSql(name, current)}`))
    } else if (filling?.kind === 'default where missing') {
      changes.fill.push(`update ${table} set ${id} = ${filling.sql} where ${id} is null`)
    }
    if (current.required && !column.required) changes.add.push(alter(`alter ${id} drop not null`))
    if (computed && current.type === column.type) {
      changes.fill.push(`update ${table} set ${id} = ${filling.sql}`)
    } else if (computed) {
      changes.fill.push(
        alter(`alter ${id} drop default, alter ${id} type ${column.type} using (${filling.sql})`),
      )
      current = { type: column.type, required: current.required }
    }
    if (column.required && !current.required) changes.finish.push(alter(`alter ${id} set not null`))
    if (column.default !== current.default) {
      changes.finish.push(
        alter(`alter ${id} ${column.default ? `set default ${column.default}` : 'drop default'}`),
      )
    }
  }
  changes.finish.push(...dropped.map((name) => alter(`drop ${quote(name)}`)))
  return changes
}
