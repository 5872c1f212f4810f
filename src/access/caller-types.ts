// Whom a transaction, a feed or a client is for, and whose records that puts in reach.
// It mirrors `ownerFor` in standing.ts.
import type { TeamId, UserId } from '../id.ts'
import type { Mistake } from '../type-logic.ts'
import type { Service, Visitor } from './principals.ts'

/** A user, the service or a visitor, with a team named. */
export interface InTeam<Who = UserId, Team = TeamId> {
  readonly user: Who
  readonly team: Team
}

/** The service, among one user's own records. */
export interface ForOwner {
  readonly user: Service
  readonly owner: UserId
}

/** Other keys are let by, as in a request's context, but not those that seem to say whose records. */
interface Naming<Who, Team, Owner = Mistake<'Only the service may name an owner'>> {
  readonly user: Who
  readonly team?: Team | undefined
  readonly teamId?: Mistake<'Name the team as { user, team }'> | undefined
  readonly owner?: Owner | undefined
}

/** As a constraint it refuses nothing, but without one `Form` would have nothing to go by. */
export type AnyCaller = unknown

/**
 * Which form of first argument `As` is, or was meant to be. It is used as an index, because the
 * compiler then takes an `As` that is still generic for a user's id, and holds up no generic code.
 */
type Form<As> = As extends unknown ? (unknown extends As ? 'user' : KnownForm<As>) : never

type KnownForm<As> = As extends Service | Visitor
  ? As['is']
  : As extends { user: Service }
    ? 'serviceNaming'
    : As extends { user: unknown } | { team: unknown }
      ? 'naming'
      : 'user'

interface Forms<Guest, Team> {
  readonly user: UserId
  readonly service: Service
  readonly visitor: Guest
  readonly naming: Naming<UserId | Service | Guest, Team>
  readonly serviceNaming: Naming<Service, Team, UserId>
}

/**
 * The first argument of `db.read` and its like, in one form, so that an error speaks only of that.
 * The last branch is never taken: it is where the compiler infers `As` from.
 */
export type Caller<As, Guest, Team = TeamId> = [As] extends [unknown]
  ? Forms<Guest, Team>[Form<As>]
  : As & UserId

export type Reader<As> = Caller<As, Visitor>
export type Writer<As> = Caller<As, Mistake<'A visitor cannot write'>>
export type Follower<As> = Caller<As, Mistake<'A visitor has no feed'>, TeamId | Service>

/** `Plain` where `As` is a user's id, and otherwise `Other`. */
export type ByCaller<As, Plain, Other> = {
  user: Plain
  service: Other
  visitor: Other
  naming: Other
  serviceNaming: Other
}[Deciding<As>]

/** `Form`, but for a user who may be a visitor, it is only the visitor's. */
type Deciding<As, Whole = As> = As extends unknown
  ? unknown extends As
    ? 'user'
    : Visitor extends Whole
      ? Exclude<KnownForm<As>, 'user'>
      : KnownForm<As>
  : never

export type WhoIs<As> = As extends { user: infer Who } ? Who : As

/** The kinds of owner whose records are in reach. */
export type Reach<As> =
  | 'service'
  | ([As] extends [{ team: TeamId }] ? 'team' : never)
  | ([As] extends [UserId | { user: UserId } | ForOwner] ? 'user' : never)

/** The kind of owner whose feed is meant. */
export type FeedOf<As> = As extends unknown
  ? 'team' extends keyof As
    ? FeedOfTeam<As['team'], As>
    : OwnFeed<As>
  : never

type FeedOfTeam<Team, As> = Team extends TeamId
  ? 'team'
  : Team extends Service
    ? 'service'
    : OwnFeed<As>

type OwnFeed<As> = 'user' extends Reach<As> ? 'user' : 'service'

/** The store of a resource whose owner is of a `Kind` that is not in reach. */
export type Unreached<Kind> = 'team' extends Kind
  ? OutOfReach<'These records belong to a team. Say which: { user, team }, or give the client a team'>
  : OutOfReach<'These records belong to a user. Say which: { user: service, owner }'>

/**
 * Stands where a store or an action would, so that the error gives the reason. It has no members, so
 * whoever has more in reach can pass for whoever has less.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars -- as above
export interface OutOfReach<Reason extends string> {}
