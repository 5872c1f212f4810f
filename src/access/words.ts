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

function nameOf(grant: Grant, owner: OwnerKind, operation: string): string {
  switch (grant.kind) {
    case 'anyone':
      return 'anyone'
    case 'members':
      return owner === 'team' ? "the team's members" : 'signed-in users'
    case 'role':
      return `the role ${grant.role}`
    case 'field':
      return `the user${grant.field.list ? 's' : ''} in ${grant.field.name}`
    case 'through':
      return `whoever may ${operation === 'read' ? 'read' : 'edit'} the record in ${grant.field.name}`
    default:
      return `the ${grant.kind}`
  }
}
