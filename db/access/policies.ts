import { type Models, isOpen } from '../../src/access/across.ts'
import { SERVICE_ID } from '../../src/access/principals.ts'
import { type RuledKind, ruleOf, ruledKindOf } from '../../src/access/rule.ts'
import { titleOf } from '../../src/access/standing.ts'
import type { Model } from '../../src/resource/model.ts'
import { AUTHORITY } from '../connection/preamble.ts'
import { literal, sql } from '../sql/sql.ts'
import {
  type Test,
  type Vantage,
  admits,
  all,
  any,
  callerIs,
  callerIsAny,
  titlesFor,
  toSql,
} from './predicate.ts'

/** Where users and teams both have records, an assignee must not get at a team's from outside it. */
export const IS_A_USERS = sql`typestate.kind_of(owner) = 'user'`

/**
 * PostgreSQL holds a row that is being written to the policy for reading, before it has a place in
 * the table. A write may well take a record out of its writer's sight.
 */
const IS_BEING_WRITTEN = sql`ctid = '(4294967295,0)'`

const text = (test: Test): string => toSql(test).compile().text

/** A table's policies, by name. An action is made as the service, once its rule has been asked. */
export function policiesOf(models: Models, model: Model): Record<string, string> {
  const vantage = { models, user: sql`typestate.user_id()`, isAny: callerIsAny, inPolicy: true }
  const shared = ruledKindOf(model)
  return {
    ...(model.access.ownedBy.includes('user') && usersPolicies(vantage, model)),
    ...(shared &&
      sharedPolicies({ ...vantage, user: sql`(select ${vantage.user})` }, model, shared)),
  }
}

function usersPolicies(vantage: Vantage, model: Model): Record<string, string> {
  const isAlsoShared = ruledKindOf(model) !== undefined
  const policies = ruleOf(model, 'user', 'read').map((grant) => {
    const onlyReads = grant.kind === 'assignee'
    const test = all([
      admits(vantage, { model, owner: 'user' }, [grant], 'read'),
      !isAlsoShared || sql`typestate.team_id() is null`,
      !isAlsoShared || !onlyReads || IS_A_USERS,
    ])
    return [grant.kind, `${onlyReads ? 'for select ' : ''}using (${text(test)})`] as const
  })
  return Object.fromEntries(policies)
}

function sharedPolicies(vantage: Vantage, model: Model, owner: RuledKind): Record<string, string> {
  const rows = { model, owner }
  const members = titleOf(owner, 'members')
  // A subquery is asked once, and a plan that is kept is not made for whichever team came first.
  const team = sql`typestate.team_id()`
  const isOwners = sql`owner = ${owner === 'team' ? sql`(select ${team})` : literal(SERVICE_ID)}`
  const isInside =
    owner === 'team'
      ? sql`owner = (select case when ${callerIs([members, AUTHORITY])} then ${team} end)`
      : sql`${isOwners} and ${callerIsAny([members, AUTHORITY])}`
  // Each subquery costs every statement its set-up, so membership is asked once, along with the owner.
  const isAnyInside = (titles: readonly string[]): Test =>
    titles.includes(members) || callerIsAny(titles)
  const mayDo = (operation: string, ...otherwise: Test[]): string => {
    const [reach, isAny] =
      operation === 'read' && isOpen(vantage.models, model)
        ? [isOwners, callerIsAny]
        : [isInside, isAnyInside]
    const rule = ruleOf(model, owner, operation)
    // One question covers the titles that need no look at the row, and it comes first.
    const outright = rule.filter((grant) => !grant.states && titlesFor(rows, grant).length)
    const titles = new Set(outright.flatMap((grant) => titlesFor(rows, grant)))
    const others = admits(
      { ...vantage, isAny },
      rows,
      rule.filter((grant) => !outright.includes(grant)),
      operation,
    )
    const isAdmitted = any([isAny([AUTHORITY, ...titles]), others, ...otherwise])
    return isAdmitted === true ? text(reach) : `${text(reach)}\n  and ${text(isAdmitted)}`
  }
  const membersSeeAll = ruleOf(model, owner, 'read').some(
    ({ kind, states }) => (kind === 'anyone' || kind === 'members') && !states,
  )
  return {
    read: `for select using (${mayDo('read', !membersSeeAll && IS_BEING_WRITTEN)})`,
    create: `for insert with check (${mayDo('create')})`,
    // The rule is asked of the record as it was: an edit may hand it over to someone else.
    update: `for update using (${mayDo('update')})\n  with check (${text(isInside)})`,
    delete: `for delete using (${mayDo('delete')})`,
  }
}
