// The table that a definition asks for, as plain data that can be stored and compared.
import { hash } from 'node:crypto'
import { type Model, hasAssignees, statesOf } from '../../src/resource/model.ts'
import { type Field, scalarSchema } from '../../src/schema/field.ts'
import {
  type Sql,
  identifier,
  join,
  quoteIdentifier as quote,
  quoteLiteral,
  sql,
} from '../sql/sql.ts'
import { toParameter, typeOf } from '../sql/values.ts'

export interface ColumnShape {
  readonly type: string
  readonly required: boolean
  readonly default?: string
  readonly generated?: string
}

/** Constraints, indexes and policies are SQL by name. */
export interface TableShape {
  readonly columns: Readonly<Record<string, ColumnShape>>
  readonly constraints: Readonly<Record<string, string>>
  readonly indexes: Readonly<Record<string, { readonly unique: boolean; readonly on: string }>>
  readonly policies: Readonly<Record<string, string>>
}

/** The schema of the resources' tables. The library's own are in `typestate`. */
export const RECORDS = 'records'

/** No field's name can start with an underscore. */
export const ASSIGNEE = '_assignee'

export const TERMS = '_terms'

/** A resource's searchable fields, as one array of text. */
export function searchedText({ searchable }: Model): Sql {
  const texts = searchable.filter(({ list }) => !list).map(({ name }) => identifier(name))
  return searchedItems(searchable, sql`array[${join(texts)}]::text[]`)
}

function searchedItems(searchable: readonly Field[], start: Sql): Sql {
  return searchable
    .filter(({ list }) => list)
    .reduce((all, { name }) => sql`${all} || ${identifier(name)}`, start)
}

export function tableName(resource: string): string {
  return `${RECORDS}.${quote(resource)}`
}

/** PostgreSQL would cut a name at 63 bytes, and might so make two the same. */
export function objectName(
  model: Pick<Model, 'name'>,
  kind: string,
  columns: readonly { name: string }[],
): string {
  const name = [model.name, ...columns.map((column) => column.name), kind].join('.')
  return name.length <= 63 ? name : `${name.slice(0, 54)}.${hash('sha256', name).slice(0, 8)}`
}

export function shapeOf(model: Model): TableShape {
  const fields = [...model.fields.values()]
  const time = { type: 'timestamptz(3)', required: true, default: 'statement_timestamp()' }
  const columns: Record<string, ColumnShape> = {
    id: { type: 'uuid', required: true },
    owner: { type: 'uuid', required: true },
    created: time,
    modified: time,
    version: { type: 'bigint', required: true, default: '1' },
    ...Object.fromEntries(fields.map((field) => [field.name, columnOf(field)])),
  }
  // Keys are checked past row-level security, so each includes the owner.
  const constraints = { [objectName(model, 'key', [])]: 'primary key (owner, id)' }
  const indexes: Record<string, TableShape['indexes'][string]> = {}
  const policies: Record<string, string> = { owner: 'using (owner = typestate.user_id())' }
  const index = (kind: string, key: readonly Field[], ...rest: string[]): void => {
    const on = `(${['owner', ...key.map(indexed), ...rest].join(', ')})`
    indexes[objectName(model, kind, key)] = { unique: kind === 'unique', on }
  }

  index('index', [], 'created', 'id')
  for (const key of model.unique) index('unique', key)
  for (const key of model.indexes) index('index', key, 'id')
  for (const field of fields) {
    if (field.kind === 'enum') {
      constraints[objectName(model, 'check', [field])] = among(
        field,
        scalarSchema(field).enum ?? [],
      )
    }
    if (field.reference) {
      constraints[objectName(model, 'ref', [field])] = foreignKey(
        field.name,
        field.reference.resource,
      )
      index('referrers', [field], 'created', 'id')
    }
  }
  if (model.machine) {
    const state = { name: 'state', list: false }
    columns.state = { type: 'text', required: true, default: quoteLiteral(model.machine.initial) }
    columns.stateData = { type: 'jsonb', required: true, default: `'{}'` }
    constraints[objectName(model, 'check', [state])] = among(state, [
      ...model.machine.states.keys(),
    ])
  }
  if (model.searchable.length) {
    const terms = sql`typestate.terms(owner, ${searchedText(model)}, ${searchedItems(model.searchable, sql`'{}'::text[]`)})`
    columns[TERMS] = { type: 'bigint[]', required: false, generated: terms.compile().text }
    const on = `using gin (${TERMS})`
    indexes[objectName(model, 'index', [{ name: TERMS }])] = { unique: false, on }
  }
  if (hasAssignees(model)) {
    const assignee = [{ name: ASSIGNEE }]
    columns[ASSIGNEE] = { type: 'uuid', required: false, generated: assigneeExpression(model) }
    constraints[objectName(model, 'ref', assignee)] = foreignKey(ASSIGNEE, 'users')
    const on = `(${ASSIGNEE}, id) where ${ASSIGNEE} is not null`
    indexes[objectName(model, 'index', assignee)] = { unique: false, on }
    policies.assignee = `for select using (${ASSIGNEE} = typestate.user_id())`
  }
  return { columns, constraints, indexes, policies }
}

/** For each constraint, index and policy above that is built on a generated column, that column. */
export function generatedBeneath(name: string): ReadonlyMap<string, string> {
  return new Map([
    [objectName({ name }, 'index', [{ name: TERMS }]), TERMS],
    [objectName({ name }, 'index', [{ name: ASSIGNEE }]), ASSIGNEE],
    [objectName({ name }, 'ref', [{ name: ASSIGNEE }]), ASSIGNEE],
    ['assignee', ASSIGNEE],
  ])
}

function columnOf(field: Field): ColumnShape {
  const fallback = toParameter(field, field.default)
  return {
    type: typeOf(field).compile().text,
    required: !field.optional && !field.nullable,
    ...(fallback !== null && { default: quoteLiteral(fallback) }),
  }
}

/**
 * A btree entry holds about 2,700 bytes, so text is indexed by its hash. MD5 is the one hash of text
 * that PostgreSQL will use under row-level security. With the owner in the key, a crafted collision
 * harms only whoever crafted it.
 */
function indexed(field: Field): string {
  return field.kind === 'text' ? `md5(${quote(field.name)})` : quote(field.name)
}

function among({ name, list }: Pick<Field, 'name' | 'list'>, choices: readonly unknown[]): string {
  const quoted = choices.map(String).toSorted().map(quoteLiteral).join(', ')
  return `check (${quote(name)} ${list ? `<@ array[${quoted}]` : `in (${quoted})`})`
}

/** Never ON DELETE CASCADE: the store cascades, so that each record it deletes runs its hooks. */
function foreignKey(column: string, resource: string): string {
  return resource === 'users'
    ? `foreign key (${quote(column)}) references typestate.users`
    : `foreign key (owner, ${quote(column)}) references ${tableName(resource)} deferrable`
}

function assigneeExpression(model: Model): string {
  const cases = statesOf(model).flatMap(({ name, assignee }) =>
    assignee ? `when ${quoteLiteral(name)} then "stateData" ->> ${quoteLiteral(assignee)}` : [],
  )
  return `(case state ${cases.toSorted().join(' ')} end)::uuid`
}
