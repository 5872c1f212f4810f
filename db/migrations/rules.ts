// A shared resource's rules as a snapshot holds them: in no order, and with `'owner'` spelt out.
import { type Models, grantsOf, parentOf } from '../../src/access/across.ts'
import {
  type Grant,
  type OwnerKind,
  RECORD_OPERATIONS,
  type RecordOperation,
  type Rule,
  ruleOf,
  ruledKindOf,
} from '../../src/access/rule.ts'
import { type Model, statesOf } from '../../src/resource/model.ts'

/** Who is admitted, as in `members`, `role finance` or `through claimId`, and in which states. */
export type RuleSnapshot = Readonly<Record<string, 'always' | readonly string[]>>

export interface AccessSnapshot extends Readonly<Record<RecordOperation, RuleSnapshot>> {
  readonly ownedBy: readonly OwnerKind[]
  /** Those that can be given because of this resource, and so may be in stored memberships. */
  readonly roles: readonly string[]
  /** For each reference that a write goes through, the states in which its parent is editable. */
  readonly editableParents: RuleSnapshot
}

/** Nothing for a user's own records, whose snapshots have no such key. */
export function accessOf(models: Models, model: Model): AccessSnapshot | undefined {
  const owner = ruledKindOf(model)
  if (!owner) return undefined
  const rule = (operation: RecordOperation): Rule => ruleOf(model, owner, operation)
  const writes = RECORD_OPERATIONS.filter((operation) => operation !== 'read').flatMap(rule)
  const parents = writes.flatMap((grant) => {
    const parent = grant.kind === 'through' && parentOf(models, grant.field)
    return parent ? [[grant.field.name, editableIn(parent)] as const] : []
  })
  const roles = grantsOf(model).flatMap((grant) => (grant.kind === 'role' ? grant.among : []))
  return {
    ownedBy: model.access.ownedBy,
    ...byOperation((operation) => ruleSnapshot(rule(operation))),
    roles: [...new Set(roles)].sort(),
    editableParents: Object.fromEntries(parents),
  }
}

/** The same models with their grants sorted, so that reordering a rule changes no SQL. */
export function withSortedRules(models: Models): Models {
  const sorted = ({ access, ...model }: Model): Model => {
    const rules = byOperation((operation) =>
      access.rules[operation].toSorted((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1)),
    )
    return { ...model, access: { ...access, rules } }
  }
  return new Map(Array.from(models, ([name, model]) => [name, sorted(model)]))
}

/** One key of a `RuleSnapshot`. `name` is that of the role or the field. */
export interface Grantee {
  readonly kind: Grant['kind']
  readonly name?: string | undefined
}

/** Whom a rule admits to a record in `state`, or in any state at all. */
export function granteesIn(rule: RuleSnapshot, state?: string): Grantee[] {
  return Object.entries(rule).flatMap(([key, states]) => {
    if (state !== undefined && states !== 'always' && !states.includes(state)) return []
    const [kind, name] = key.split(' ')
    return { kind: kind as Grant['kind'], name } // As `keyOf` wrote it.
  })
}

function keyOf(grant: Grant): string {
  if (grant.kind === 'role') return `role ${grant.role}`
  return 'field' in grant ? `${grant.kind} ${grant.field.name}` : grant.kind
}

function ruleSnapshot(rule: Rule): RuleSnapshot {
  const callers = rule.filter(({ kind }) => kind !== 'service')
  const entries = callers.map(keyOf).map((key) => {
    const grants = callers.filter((grant) => keyOf(grant) === key)
    const states = [...new Set(grants.flatMap((grant) => grant.states ?? []))].sort()
    return [key, grants.every((grant) => grant.states) ? states : 'always'] as const
  })
  return Object.fromEntries(entries)
}

function editableIn(model: Model): RuleSnapshot[string] {
  const states = statesOf(model)
  const editable = states.filter((state) => state.editable).map(({ name }) => name)
  return editable.length === states.length ? 'always' : editable.sort()
}

function byOperation<T>(make: (operation: RecordOperation) => T): Record<RecordOperation, T> {
  return {
    read: make('read'),
    create: make('create'),
    update: make('update'),
    delete: make('delete'),
  }
}
