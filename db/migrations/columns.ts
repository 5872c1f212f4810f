import { own } from '../../src/json.ts'
import { tableName } from '../schema/names.ts'
import type { ColumnShape } from '../schema/shape.ts'
import { identifier, quoteIdentifier as quote } from '../sql/sql.ts'
import { toJson } from '../sql/values.ts'
import { call, columnSql, refuseRows, refuseStrangers } from './ddl.ts'
import { type Intents, matchNames } from './intents.ts'
import { type Passage, targetOf } from './lineage.ts'
import { type CopyRewrite, type Rewrite, asJsonb } from './rewrite.ts'
import type { FieldSnapshot, ResourceSnapshot } from './snapshot.ts'
import { type FieldChange, type Filling, fillingOf } from './values.ts'
import { verifying } from './verify.ts'

/** By when they run. A backfill so sees the new names, the old values, and the columns that are going. */
export interface ColumnChanges {
  readonly rename?: readonly string[]
  readonly add?: readonly string[]
  readonly rewrite?: readonly Rewrite[]
  /** The fields whose values that changes. */
  readonly rewritten?: readonly string[]
  readonly rewriteCopies?: readonly CopyRewrite[]
  /** The columns that a backfill can read in a row, and would not find in a copy. */
  readonly secrets?: readonly string[]
  readonly settle?: readonly string[]
  readonly verify?: readonly string[]
  /** Each field that continues one, with that one's name. */
  readonly sources?: readonly (readonly [string, string])[]
  readonly passages?: readonly Passage[]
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

  const stored = Object.entries(after.table.columns).filter(([, { generated }]) => !generated)
  const changes = stored.flatMap(([name, column]): ColumnChanges[] => {
    const source = sources.get(name) ?? name
    const current = own(before.table.columns, source)
    const [old, field] = [own(was, source), own(is, name)]
    if (!field) return [changeColumn(table, name, current, column, {})]

    const change = { path: `${resource}.${name}`, before: old, after: field }
    const filling = fillingOf(intents, change)
    const rename = [
      `alter table ${table} rename ${quote(source)} to ${quote(name)}`,
      call('rename_field', resource, source, name),
    ]
    const inRows = changeColumn(table, name, current, column, filling)
    return [
      { rename: source === name ? [] : rename, secrets: old?.writeOnly ? [name] : [] },
      { ...inRows, rewritten: inRows.rewrite?.length ? [name] : [] },
      changeCopies(resource, name, change, filling, inRows.rewrite?.[0]?.value),
      filling.unproven ? checksOn(resource, name, field) : {},
      { settle: requireUsers(resource, name, change, filling) },
    ]
  })
  return [
    ...changes,
    {
      sources: [...sources],
      secrets: dropped.filter((name) => own(was, name)?.writeOnly),
      settle: dropped.flatMap((name) => [
        `alter table ${table} drop ${quote(name)}`,
        call('forget_field', resource, name),
      ]),
    },
  ]
}

/** Events and replays hold whole records, so what is done to a column is done to them. */
function changeCopies(
  resource: string,
  key: string,
  { before, after }: FieldChange,
  { unproven, unset }: Filling,
  rewritten: string | undefined,
): ColumnChanges {
  if (after.writeOnly) {
    return { settle: before && !before.writeOnly ? [call('forget_field', resource, key)] : [] }
  }
  const value = rewritten ?? (before?.writeOnly && quote(key))
  if (value) return { rewriteCopies: [{ key, json: asJsonb(after, value) }] }
  const added = unset === 'null' ? null : before ? undefined : after.default
  return {
    add: added === undefined ? [] : [call('add_field', resource, key, JSON.stringify(added))],
    // A past value may break a rule that every row keeps.
    settle: unproven || unset === 'absent' ? [call('refit', resource)] : [],
  }
}

function checksOn(resource: string, name: string, field: FieldSnapshot): ColumnChanges {
  const path = `${resource}.${name}`
  const values = `select id, ${toJson(field, identifier(name)).compile().text} as value from ${tableName(resource)}`
  // JSON's own null gets past NOT NULL.
  const refuseNull = refuseRows(
    resource,
    `${quote(name)} = 'null'`,
    `Some rows would have JSON's null for ${path}.`,
  )
  return {
    settle: field.kind === 'json' && !field.nullable ? [refuseNull] : [],
    verify: [verifying(path, field, values)],
  }
}

/** A creator and a list of users have no foreign key, which would see to this. */
function requireUsers(
  resource: string,
  name: string,
  { path, before, after }: FieldChange,
  { sql }: Filling,
): string[] {
  const isKeyless = targetOf(after) === 'users' && (after.list || 'x-creator' in after.schema)
  const isKnown = !sql && (!before || targetOf(before) === 'users')
  if (!isKeyless || isKnown) return []
  const ids = after.list ? quote(name) : `array[${quote(name)}]`
  return [refuseStrangers(resource, path, `unnest(${ids})`)]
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
