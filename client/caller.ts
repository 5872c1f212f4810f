// Whom a client is for, as its options tell, and what that gives it besides its stores.
import type { InTeam, OutOfReach } from '../src/access/caller-types.ts'
import type { Visitor } from '../src/access/principals.ts'
import type { OpenStates } from '../src/access/visitor-types.ts'
import type { UserId } from '../src/id.ts'
import type { AccessOf, Resources } from '../src/resource/record.ts'

/** `Then` if a team or the service owns any of the records. Of any `Resources`, that is not known. */
export type IfTeamsExist<
  All extends Resources,
  Then,
  Else = never,
> = string extends All[number]['name']
  ? Else
  : AccessOf<All[number]>['ownedBy'] extends 'user'
    ? Else
    : Then

/** `Then` if a visitor may read any of the records. */
export type IfAnyOpen<All extends Resources, Then, Else = never> = [
  OpenStates<All[number], All[number]>,
] extends [never]
  ? Else
  : Then

/** Where nothing is open there are no visitors, so a client with no token signs in some other way. */
type Holder<All extends Resources, Options> = 'token' extends keyof Options
  ? [Options['token']] extends [undefined]
    ? IfAnyOpen<All, Visitor, UserId>
    : UserId
  : IfAnyOpen<All, Visitor, UserId>

/** The `As` of a client that was made with these `Options`. */
export type CallerWith<All extends Resources, Options> = Options extends {
  team: infer Team extends NonNullable<unknown>
}
  ? InTeam<Holder<All, Options>, Team>
  : Holder<All, Options>

export interface NotForVisitors {
  readonly batch: OutOfReach<'A visitor cannot run a batch. Give the client a token'>
  readonly events: OutOfReach<'A visitor has no feed. Give the client a token'>
  readonly webhooks: OutOfReach<'A visitor has no webhooks. Give the client a token'>
  readonly teams: OutOfReach<'A visitor has no teams. Give the client a token'>
}
