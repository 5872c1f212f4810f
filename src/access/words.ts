import { canBeMissing } from '../schema/field.ts'
import type { Entitlement } from './entitlements.ts'
import { type Grant, type OwnerKind, type Rule, type Ruled, exceptionsOf, ruleOf } from './rule.ts'

/** A rule as the subject of a sentence: "the user in claimant or the role finance". States are left out. */
export function inWords(rule: Rule, owner: OwnerKind, operation: string): string {
  const callers = rule.filter(({ kind }) => kind !== 'service')
  const each = new Set(callers.map((grant) => nameOf(grant, owner, operation)))
  return (
    [...each].join(' or ').replace(/^(the \w+ or) the (owner|assignee)$/, '$1 $2') || 'the service'
  )
}

/** Who may make a write, or take an action. */
export function takersInWords(model: Ruled, owner: OwnerKind, operation: string): string {
  const takers = inWords(ruleOf(model, owner, operation), owner, operation)
  const excepted = exceptionsOf(model, owner, operation)
  return excepted.length ? `${takers} (but not ${inWords(excepted, owner, operation)})` : takers
}

export const WHOSE = { user: "a user's own", team: "a team's", service: "the service's" }

/** "the role finance, if the Claim in claimId is submitted", said of a record of `among`. */
export function entitlementInWords(
  { who, owner, via, ifReader }: Entitlement,
  among: OwnerKind,
): string {
  const paths = via.map((_, index) =>
    via
      .slice(0, index + 1)
      .map(({ field }) => field.name)
      .join('.'),
  )
  const last = via.at(-1)
  let name = nameOf(who, owner, 'read')
  const isNamed = who.kind === 'field' || who.kind === 'assignee'
  if (last && isNamed) {
    name += ` of the ${last.parent.singular} in ${paths.at(-1)}`
  } else if (owner !== among) name += ' in the service'
  const conditions = via.flatMap(({ field, parent, states }, index) => {
    const which =
      isNamed && index === via.length - 1
        ? `that ${parent.singular}`
        : `the ${parent.singular} in ${paths[index]}`
    if (states) return `${which} is ${states.join(' or ')}`
    return canBeMissing(field) ? `${paths[index]} is set` : []
  })
  if (ifReader) conditions.push('they may read it')
  return conditions.length ? `${name}, if ${conditions.join(' and ')}` : name
}

/** As short as a diagram needs it. */
export function labelOf(grant: Grant, operation: string): string {
  if (grant.kind === 'role') return `role ${grant.role}`
  if (!('field' in grant)) return grant.kind
  const { name } = grant.field
  return grant.kind === 'field'
    ? name
    : `${operation === 'read' ? 'readers' : 'editors'} of ${name}`
}

function nameOf(grant: Grant, owner: OwnerKind, operation: string): string {
  const { name, list }: Omit<Named, 'kind'> =
    'field' in grant ? grant.field : 'role' in grant ? { name: grant.role } : {}
  return granteeInWords({ kind: grant.kind, name, list }, owner, operation)
}

/** Whom a grant admits, be it a definition's or a snapshot's. */
interface Named {
  readonly kind: Grant['kind']
  /** Of the role or the field. */
  readonly name?: string | undefined
  readonly list?: boolean | undefined
}

export function granteeInWords(
  { kind, name, list }: Named,
  owner: string | undefined,
  operation: string,
): string {
  switch (kind) {
    case 'anyone':
      return 'anyone'
    case 'members':
      return owner === 'team' ? "the team's members" : 'signed-in users'
    case 'role':
      return `the role ${name}`
    case 'field':
      return `the user${list ? 's' : ''} in ${name}`
    case 'through':
      return `whoever may ${operation === 'read' ? 'read' : 'edit'} the record in ${name}`
    default:
      return `the ${kind}`
  }
}
