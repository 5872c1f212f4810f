import { own } from '../../src/json.ts'
import { type ColumnShape, tableName } from '../schema/shape.ts'
import { identifier, quoteIdentifier as quote, quoteLiteral } from '../sql/sql.ts'
import { toJson } from '../sql/values.ts'
import { columnSql } from './ddl.ts'
import { type Intents, matchNames } from './intents.ts'
import type { Rewrite } from './rewrite.ts'
import type { ResourceSnapshot } from './snapshot.ts'
import { type Filling, fillingOf } from './values.ts'
import { verifying } from './verify.ts'

/** By when they run. A backfill so sees the new names, the old values, and the columns that are going. */
export interface ColumnChanges {
  readonly rename?: readonly string[]
  readonly add?: readonly string[]
  readonly rewrite?: readonly Rewrite[]
  readonly settle?: readonly string[]
  readonly verify?: readonly string[]
}

export function changeColumns(
  intents: Intents,
  resource: string,
  before: ResourceSnapshot,
  after: ResourceSnapshot,
): ColumnChanges[] {
  const table = tableName(resource)
  const [was, is] = [before.definition.fields, after.definition.fields]
  const { sources, dropped } = matchNames(
    intents,
    `${resource}.`,
    Object.keys(was),
    Object.keys(is),
  )
  // Events hold whole records, and would otherwise go on showing the field.
  const inEvents = (procedure: string, ...names: string[]): string =>
    `call typestate.${procedure}(${[resource, ...names].map(quoteLiteral).join(', ')})`

  const stored = Object.entries(after.table.columns).filter(([, { generated }]) => !generated)
  const changes = stored.flatMap(([name, column]): ColumnChanges[] => {
    const source = sources.get(name) ?? name
    const current = own(before.table.columns, source)
    const [old, field] = [own(was, source), own(is, name)]
    if (!field) return [changeColumn(table, name, current, column, {})]

    const path = `${resource}.${name}`
    const filling = fillingOf(intents, { path, before: old, after: field })
    const values = `select id, ${toJson(field, identifier(name)).compile().text} as value from ${table}`
    return [
      changeColumn(table, name, current, column, filling),
      {
        rename:
          source === name
            ? []
            : [
                `alter table ${table} rename ${quote(source)} to ${quote(name)}`,
                inEvents('rename_field', source, name),
              ],
        settle: old && !old.writeOnly && field.writeOnly ? [inEvents('forget_field', name)] : [],
        verify: filling.unproven ? [verifying(path, field, values)] : [],
      },
    ]
  })
  return [
    ...changes,
    {
      settle: dropped.flatMap((name) => [
        `alter table ${table} drop ${quote(name)}`,
        inEvents('forget_field', name),
      ]),
    },
  ]
}

function changeColumn(
  table: string,
  name: string,
  current: ColumnShape | undefined,
  wanted: ColumnShape,
  { sql, gapsOnly, unproven }: Filling,
): ColumnChanges {
  const id = quote(name)
  const alter = (...actions: (string | false | undefined)[]): string[] =>
    actions.filter(Boolean).map((action) => `alter table ${table} ${action}`)
  const constrain = ({ required, default: fallback }: Omit<ColumnShape, 'type'>): string[] =>
    alter(
      wanted.required && !required && `alter ${id} set not null`,
      wanted.default !== fallback &&
        `alter ${id} ${wanted.default ? `set default ${wanted.default}` : 'drop default'}`,
    )

  if (!current) {
    // A default fills the rows that exist without rewriting them.
    if (!sql || !unproven) return { add: alter(`add ${columnSql(name, wanted)}`) }
    return {
      add: alter(`add ${id} ${wanted.type}`),
      rewrite: [{ column: id, value: sql }],
      settle: constrain({ required: false }),
    }
  }
  const loosen = alter(current.required && !wanted.required && `alter ${id} drop not null`)
  if (sql && current.type !== wanted.type) {
    const next = quote(`_next_${name}`)
    return {
      add: [...loosen, ...alter(`add ${next} ${wanted.type}`)],
      rewrite: [{ column: next, value: sql }],
      settle: [
        ...alter(
          `alter ${id} drop default, alter ${id} type ${wanted.type} using ${next}`,
          `drop ${next}`,
        ),
        ...constrain({ required: current.required }),
      ],
    }
  }
  const rewrite = gapsOnly
    ? { column: id, value: `coalesce(${id}, ${sql})`, where: `${id} is null` }
    : { column: id, value: String(sql) }
  return { add: loosen, rewrite: sql ? [rewrite] : [], settle: constrain(current) }
}
