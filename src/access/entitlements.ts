// What a rule comes to, state by state, once its parents, `editable` and `deletable` are taken in.
import { type Model, type State, statesOf } from '../resource/model.ts'
import type { Field } from '../schema/field.ts'
import { type Models, kindReached, parentOf } from './across.ts'
import { type Grant, type OwnerKind, type Rule, exceptionsOf, ruleOf } from './rule.ts'

/** The records of one resource that have one kind of owner. */
export interface Owned {
  readonly models: Models
  readonly model: Model
  readonly owner: OwnerKind
}

/** A step from a record to its parent, which must be in one of `states`, if they are given. */
export interface Link {
  readonly field: Field
  readonly parent: Model
  readonly states: readonly string[] | undefined
}

export interface Entitlement {
  /** Never `through`. It is meant of the last record in `via`, whose owner is `owner`. */
  readonly who: Grant
  readonly owner: OwnerKind
  readonly via: readonly Link[]
  /** A write needs the record in sight, and no rule for reading is sure to give them that. */
  readonly ifReader: boolean
  /** Nothing stands for every state. */
  readonly states: readonly string[] | undefined
}

/** The callers who may do `operation`. The service is never among them, as it always may. */
export function entitlementsTo(owned: Owned, operation: string): Entitlement[] {
  const rule = ruleOf(owned.model, owned.owner, operation)
  const needsSight = operation !== 'read' && operation !== 'create'
  const readers = needsSight ? ruleOf(owned.model, owned.owner, 'read') : []
  return overStates(owned.model, operation, (state) => {
    const seeing = resolve(owned, readers, 'read', state)
    return resolve(owned, rule, operation, state).map((each) => ({
      ...each,
      ifReader: each.ifReader || (needsSight && !seeing.some((reader) => includes(reader, each))),
    }))
  })
}

/** The callers whom `notBy` keeps from an action. */
export function exclusionsFrom(owned: Owned, action: string): Entitlement[] {
  const rule = exceptionsOf(owned.model, owned.owner, action)
  return overStates(owned.model, action, (state) => resolve(owned, rule, action, state))
}

/** The states in which anybody can do it, the service included. Nothing stands for every state. */
export function statesAllowing(model: Model, operation: string): string[] | undefined {
  const states = statesOf(model)
  const from = model.machine?.actions.get(operation)?.from
  const allowed = states.filter(({ name, editable, deletable }) => {
    if (operation === 'update') return editable
    return operation === 'delete' ? deletable : (from?.includes(name) ?? true)
  })
  return allowed.length < states.length ? allowed.map(({ name }) => name) : undefined
}

/** The grants of `rule` that can admit a caller in that state. */
export function grantsIn(rule: Rule, state: State | undefined): Rule {
  return rule.filter(({ kind, states }) => {
    if (kind === 'service' || (kind === 'assignee' && !state?.assignee)) return false
    return !states || !state || states.includes(state.name)
  })
}

/** A grant as one word, for programs: `members`, `role:finance`, `field:claimant`. */
export function codeOf(grant: Grant): string {
  if (grant.kind === 'role') return `role:${grant.role}`
  return 'field' in grant ? `${grant.kind}:${grant.field.name}` : grant.kind
}

function overStates(
  model: Model,
  operation: string,
  entitledIn: (state: State | undefined) => Entitlement[],
): Entitlement[] {
  const allowed = statesAllowing(model, operation)
  const all = model.machine && operation !== 'create' ? statesOf(model) : [undefined]
  const found = new Map<string, { entitlement: Entitlement; states: Set<string> }>()
  for (const state of all.filter((each) => !allowed || allowed.includes(each?.name ?? ''))) {
    for (const entitlement of entitledIn(state)) {
      const { who, via, ifReader } = entitlement
      const path = via.map(({ field, states }) => [field.name, states])
      const key = JSON.stringify([codeOf(who), path, ifReader])
      const states = found.get(key)?.states ?? new Set()
      found.set(key, { entitlement, states: states.add(state?.name ?? '') })
    }
  }
  return Array.from(found.values(), ({ entitlement, states }) => ({
    ...entitlement,
    states: states.size < all.length ? [...states] : undefined,
  }))
}

function resolve(owned: Owned, rule: Rule, operation: string, state?: State): Entitlement[] {
  const { owner } = owned
  return grantsIn(rule, state).flatMap((who) =>
    who.kind === 'through'
      ? throughParent(owned, who.field, operation === 'read' ? 'read' : 'update')
      : [{ who, owner, via: [], ifReader: false, states: undefined }],
  )
}

function throughParent({ models, owner }: Owned, field: Field, operation: string): Entitlement[] {
  const parent = parentOf(models, field)
  const parentsOwner = parent && kindReached(parent, owner)
  if (!parent || !parentsOwner) return []
  return entitlementsTo({ models, model: parent, owner: parentsOwner }, operation).map((each) => ({
    ...each,
    // What the service opens to everybody opens a team's records only to its members.
    ...(parentsOwner !== owner && isEverybody(each) && { who: { kind: 'members' }, owner }),
    via: [{ field, parent, states: each.states }, ...each.via],
  }))
}

function isEverybody({ who }: Entitlement): boolean {
  return who.kind === 'anyone' || who.kind === 'members'
}

/** Whether everyone whom `narrow` admits is sure to be admitted by `wide`. */
function includes(wide: Entitlement, narrow: Entitlement): boolean {
  const isOfTheSame =
    wide.who.kind === 'role' ? wide.owner === narrow.owner : wide.via.length === narrow.via.length
  const isSame = isOfTheSame && codeOf(wide.who) === codeOf(narrow.who)
  return (
    (isSame || isEverybody(wide)) &&
    wide.via.every(({ field, states }, index) => {
      const link = narrow.via[index]
      return link?.field === field && (!states || link.states?.every((is) => states.includes(is)))
    })
  )
}
