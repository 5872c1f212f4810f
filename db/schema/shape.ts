// The table that a definition asks for, as plain data that can be stored and compared.
import { type Models, crossesOwners, parentOf } from '../../src/access/across.ts'
import { hasAssignees, ruleOf, ruledKindOf } from '../../src/access/rule.ts'
import type { Model } from '../../src/resource/model.ts'
import { type Field, scalarSchema } from '../../src/schema/field.ts'
import { policiesOf } from '../access/policies.ts'
import { storedReaders } from '../access/readers.ts'
import { inGroups, inStates, toSql } from '../access/predicate.ts'
import {
  type Sql,
  identifier,
  join,
  quoteIdentifier as quote,
  quoteLiteral,
  sql,
} from '../sql/sql.ts'
import { toParameter, typeOf } from '../sql/values.ts'
import { keyColumnsOf, keyIndexesOf } from './keys.ts'
import { ASSIGNEE, TERMS, assigneeSql, objectName, tableName } from './names.ts'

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
  /** Of a team's or the service's row, as its events are stamped with them. */
  readonly readers?: string | undefined
}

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

export function shapeOf(models: Models, model: Model): TableShape {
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
  const indexes: Record<string, TableShape['indexes'][string]> = {
    [objectName(model, 'index', [])]: { unique: false, on: '(owner, created, id)' },
    ...Object.fromEntries(keyIndexesOf(model)),
  }
  for (const field of fields) {
    if (field.kind === 'enum') {
      constraints[objectName(model, 'check', [field])] = among(
        field,
        scalarSchema(field).enum ?? [],
      )
    }
    if (!field.reference) continue
    const parent = parentOf(models, field)
    const isAcross = crossesOwners(model, parent)
    // The server vouches for a creator, and no user's row is ever deleted.
    if (!field.creator)
      constraints[objectName(model, 'ref', [field])] = foreignKey(field.name, parent, isAcross)
    indexes[objectName(model, 'referrers', [field])] = { unique: false, on: inOrder(field.name) }
    if (isAcross) {
      const on = `(${quote(field.name)}, owner)`
      indexes[objectName(model, 'owners', [field])] = { unique: false, on }
    }
  }
  const isReferredToAcross = [...models.values()].some(
    (other) =>
      crossesOwners(other, model) &&
      [...other.fields.values()].some((field) => parentOf(models, field) === model),
  )
  if (isReferredToAcross) constraints[objectName(model, 'key', [{ name: 'id' }])] = 'unique (id)'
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
    columns[ASSIGNEE] = {
      type: 'uuid',
      required: false,
      generated: assigneeSql(model).compile().text,
    }
    constraints[objectName(model, 'ref', assignee)] = foreignKey(ASSIGNEE, undefined)
    const on = `(${ASSIGNEE}, id) where ${ASSIGNEE} is not null`
    indexes[objectName(model, 'index', assignee)] = { unique: false, on }
  }
  return {
    columns: { ...columns, ...keyColumnsOf(model) },
    constraints,
    indexes: { ...indexes, ...indexesForReaders(model) },
    policies: policiesOf(models, model),
    readers: storedReaders(models, model),
  }
}

/** For each constraint, index and policy above that is built on a generated column, that column. */
export function generatedBeneath(name: string): ReadonlyMap<string, string> {
  return new Map([
    [objectName({ name }, 'index', [{ name: TERMS }]), TERMS],
    [objectName({ name }, 'index', [{ name: ASSIGNEE }]), ASSIGNEE],
    [objectName({ name }, 'ref', [{ name: ASSIGNEE }]), ASSIGNEE],
    [objectName({ name }, 'readers', [{ name: ASSIGNEE }]), ASSIGNEE],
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

function inOrder(column: string): string {
  return `(owner, ${quote(column)}, created, id)`
}

function among({ name, list }: Pick<Field, 'name' | 'list'>, choices: readonly unknown[]): string {
  const quoted = choices.map(String).toSorted().map(quoteLiteral).join(', ')
  return `check (${quote(name)} ${list ? `<@ array[${quoted}]` : `in (${quoted})`})`
}

/** Never ON DELETE CASCADE: the store cascades, so that each record it deletes runs its hooks. */
function foreignKey(column: string, parent: Model | undefined, isAcross = false): string {
  if (!parent) return `foreign key (${quote(column)}) references typestate.users`
  return isAcross
    ? `foreign key (${quote(column)}) references ${tableName(parent.name)} (id) deferrable`
    : `foreign key (owner, ${quote(column)}) references ${tableName(parent.name)} deferrable`
}

/** Each way in which a member may come to read a record gets an index, in the order of a list. */
function indexesForReaders(model: Model): TableShape['indexes'] {
  const owner = ruledKindOf(model)
  const named = (name: string, on: string): [string, TableShape['indexes'][string]] => [
    objectName(model, 'readers', [{ name }]),
    { unique: false, on },
  ]
  const groups = inGroups(owner ? ruleOf(model, owner, 'read') : [])
  const indexes = groups.flatMap(({ grants: [grant], states }) => {
    if (grant.kind === 'assignee')
      return [named(ASSIGNEE, `${inOrder(ASSIGNEE)} where ${ASSIGNEE} is not null`)]
    if (!('field' in grant)) return states ? [named('state', inOrder('state'))] : []
    const { name, list } = grant.field
    const within = states ? [toSql(inStates(states)).compile().text] : []
    // In all states, a single reference has the index of its referrers.
    if (!list) return within.map((only) => named(name, `${inOrder(name)} where ${only}`))
    // Every list would read through the entries that a fast update leaves pending.
    const on = `using gin (typestate.named(owner, ${quote(name)})) with (fastupdate = off)`
    return [named(name, `${on} where ${[`${quote(name)} <> '{}'`, ...within].join(' and ')}`)]
  })
  return Object.fromEntries(indexes)
}
