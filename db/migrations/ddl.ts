import { REQUEST_ROLE } from '../connection/preamble.ts'
import { hiddenName, objectName, tableName } from '../schema/names.ts'
import { type ColumnShape, type TableShape, generatedBeneath } from '../schema/shape.ts'
import { quoteIdentifier as quote, quoteLiteral } from '../sql/sql.ts'
import { targetOf } from './lineage.ts'
import { type ResourceSnapshot, type UniqueKey, uniqueKeysOf } from './snapshot.ts'

export function createTable(resource: string, { columns }: TableShape): string[] {
  const table = tableName(resource)
  const lines = Object.entries(columns).map(([name, column]) => `  ${columnSql(name, column)}`)
  return [
    `create table ${table} (\n${lines.join(',\n')}\n)`,
    `alter table ${table} enable row level security`,
    `grant select, insert, update, delete on ${table} to ${REQUEST_ROLE}`,
  ]
}

export function columnSql(name: string, column: ColumnShape): string {
  return [
    quote(name),
    column.type,
    column.required && 'not null',
    column.default && `default ${column.default}`,
    column.generated && `generated always as (${column.generated}) stored`,
  ]
    .filter(Boolean)
    .join(' ')
}

/** Calls one of the procedures in db/schema/copies.ts, handovers.ts or job-changes.ts. */
export function call(procedure: string, ...values: readonly string[]): string {
  return `call typestate.${procedure}(${values.map(quoteLiteral).join(', ')})`
}

/** Stops the migration, and so undoes it, if any row of the table meets `condition`. */
export function refuseRows(resource: string, condition: string, message: string): string {
  const exists = `exists (select from ${tableName(resource)} where ${condition})`
  return `do $$ begin\n  assert not ${exists},\n    ${quoteLiteral(message)};\nend $$`
}

/** The same, if the set `ids` of any row holds one that is no user's. */
export function refuseStrangers(resource: string, path: string, ids: string): string {
  const isUser = 'exists (select from typestate.users where users.id = _id::uuid)'
  return refuseRows(
    resource,
    `exists (select from ${ids} _id where not ${isUser})`,
    `Some rows would have an id in ${path} that is no user's.`,
  )
}

/** Stops the migration, and names some of the rows, if a unique key could not be built on them. */
export function refuseDuplicates(resource: string, key: UniqueKey): string {
  const names = key.map(({ name }) => name)
  if (!key.some(({ ignoreCase }) => ignoreCase))
    return call('refuse_duplicates', resource, ...names)
  const columns = key.map(({ name, ignoreCase }) =>
    ignoreCase ? hiddenName('caseless', name) : name,
  )
  return call('refuse_alike', resource, names.join(' and '), ...columns)
}

/** Something that is derived from a table's data, and so can be dropped and made again at no loss. */
export interface Part {
  readonly kind: (typeof PART_ORDER)[number]
  readonly create: string
  readonly drop: string
  /** The generated column that it is, or those that it is built on and cannot outlast. */
  readonly generated?: readonly string[] | undefined
  /** For a unique index, its fields. */
  readonly key?: UniqueKey | undefined
  /** For a foreign key to a resource, that resource. */
  readonly parent?: string | undefined
}

/** The order in which parts are created. Each may depend on those before it. */
export const PART_ORDER = [
  'generated column',
  'constraint',
  'index',
  'policy',
  'foreign key',
  'readers',
] as const

export function partsOf(resource: string, { table: shape, definition }: ResourceSnapshot): Part[] {
  const table = tableName(resource)
  const keys = new Map(
    uniqueKeysOf(definition).map((key) => [objectName({ name: resource }, 'unique', key), key]),
  )
  const parents = new Map(
    Object.entries(definition.fields)
      .map(
        ([name, field]) =>
          [objectName({ name: resource }, 'ref', [{ name }]), targetOf(field)] as const,
      )
      .filter(([, target]) => target !== 'users'),
  )
  const generated = Object.entries(shape.columns).filter(([, column]) => column.generated)
  const known = generatedBeneath(resource)
  const beneath = (part: string, on = ''): string[] =>
    generated.flatMap(([name]) =>
      known.get(part) === name || on.includes(quote(name)) ? name : [],
    )
  return [
    ...generated.map(([name, column]): Part => ({
      kind: 'generated column',
      create: `alter table ${table} add ${columnSql(name, column)}`,
      drop: `alter table ${table} drop ${quote(name)}`,
      generated: [name],
    })),
    ...Object.entries(shape.constraints).map(([name, sql]): Part => ({
      kind: sql.startsWith('foreign key') ? 'foreign key' : 'constraint',
      create: `alter table ${table} add constraint ${quote(name)}\n  ${sql}`,
      drop: `alter table ${table} drop constraint ${quote(name)}`,
      parent: parents.get(name),
      generated: beneath(name),
    })),
    ...Object.entries(shape.indexes).map(([name, { unique, on }]): Part => ({
      kind: 'index',
      create: `create ${unique ? 'unique ' : ''}index ${quote(name)} on ${table} ${on}`,
      drop: `drop index ${tableName(name)}`,
      generated: beneath(name, on),
      key: keys.get(name),
    })),
    ...Object.entries(shape.policies).map(([name, sql]): Part => ({
      kind: 'policy',
      create: `create policy ${quote(name)} on ${table} ${sql}`,
      drop: `drop policy ${quote(name)} on ${table}`,
      generated: beneath(name),
    })),
    ...(shape.readers ? [shape.readers] : []).map((readers): Part => ({
      kind: 'readers',
      create: `call typestate.set_readers(${quoteLiteral(resource)},\n  $$${readers}$$)`,
      drop: call('forget_readers', resource),
    })),
  ]
}
