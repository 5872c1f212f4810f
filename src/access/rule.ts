// Who may do what. Policies, predicates, indexes, refusals and descriptions all derive from this.
import type { Field } from '../schema/field.ts'

export type OwnerKind = 'user' | 'team' | 'service'
/** The owners whose records rules apply to. */
export type RuledKind = Exclude<OwnerKind, 'user'>

export type Who =
  | { readonly kind: 'anyone' | 'members' | 'owner' | 'assignee' | 'service' }
  /** `among` is every role that was defined with this one. */
  | { readonly kind: 'role'; readonly role: string; readonly among: readonly string[] }
  | { readonly kind: 'field' | 'through'; readonly field: Field }

/** Someone, in some states or else in all. */
export type Grant = Who & { readonly states?: readonly string[] }

/** Any of its grants will do. Every rule also admits the service. */
export type Rule = readonly Grant[]

export const RECORD_OPERATIONS = ['read', 'create', 'update', 'delete'] as const
export type RecordOperation = (typeof RECORD_OPERATIONS)[number]

export interface Access {
  readonly ownedBy: readonly OwnerKind[]
  /** As declared for a team's or the service's records. `ruleOf` says what they come to. */
  readonly rules: Readonly<Record<RecordOperation, Rule>>
}

export interface ActionAccess {
  readonly by: Rule
  readonly notBy: Rule
}

/** As much of a resource's model as its rules are read from. */
export interface Ruled {
  readonly access: Access
  readonly machine?:
    | {
        readonly states: ReadonlyMap<string, { readonly assignee: string | undefined }>
        readonly actions: ReadonlyMap<string, ActionAccess>
      }
    | undefined
}

const OWNER: Grant = { kind: 'owner' }
const ASSIGNEE: Grant = { kind: 'assignee' }

export function hasAssignees({ machine }: Pick<Ruled, 'machine'>): boolean {
  for (const state of machine?.states.values() ?? []) if (state.assignee !== undefined) return true
  return false
}

export function ruledKindOf({ access }: Pick<Ruled, 'access'>): RuledKind | undefined {
  return access.ownedBy.find((kind) => kind !== 'user')
}

const known = new WeakMap<Ruled, Record<OwnerKind, Map<string, Rule>>>()

/** Who may do `operation`, which is also an action's name, to a record with that kind of owner. */
export function ruleOf(model: Ruled, owner: OwnerKind, operation: string): Rule {
  let rules = known.get(model)
  if (!rules) known.set(model, (rules = { user: new Map(), team: new Map(), service: new Map() }))
  let rule = rules[owner].get(operation)
  if (!rule) rules[owner].set(operation, (rule = workOut(model, owner, operation)))
  return rule
}

function workOut(model: Ruled, owner: OwnerKind, operation: string): Rule {
  const action = model.machine?.actions.get(operation)
  const assignees = operation === 'read' && hasAssignees(model) ? [ASSIGNEE] : []
  if (owner === 'user') return [...new Set(action?.by.map(ofAUser) ?? [OWNER, ...assignees])]
  const { rules } = model.access
  const declared = action?.by ?? rules[operation as RecordOperation]
  const rule = withEditors([...declared, ...assignees], rules.update)
  // A new record has no assignee, though its editors may include one.
  return operation === 'create' ? rule.filter(({ kind }) => kind !== 'assignee') : rule
}

/** Who may not take an action, though its rule admits them. */
export function exceptionsOf(model: Ruled, owner: OwnerKind, action: string): Rule {
  const notBy = model.machine?.actions.get(action)?.notBy ?? []
  if (owner !== 'user') return withEditors(notBy, model.access.rules.update)
  return ruledKindOf(model) ? [] : notBy
}

export function isOnlyForTheService({ by }: ActionAccess): boolean {
  return by.every(({ kind }) => kind === 'service')
}

/** A user has every role over their own records. */
function ofAUser(grant: Grant): Grant {
  return grant.kind === 'assignee' || grant.kind === 'service' ? grant : OWNER
}

/** A shared record's `'owner'` is whoever may edit it. */
function withEditors(rule: Rule, editors: Rule): Rule {
  return rule.flatMap((grant) =>
    grant.kind === 'owner' ? editors.map((who) => ({ ...who, states: grant.states })) : grant,
  )
}
