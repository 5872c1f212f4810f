/// <reference lib="esnext.disposable" preserve="true" />
import type {
  AnyCaller,
  ByCaller,
  FeedOf,
  Follower,
  Reach,
  Reader,
  Unreached,
  WhoIs,
  Writer,
} from './access/caller-types.ts'
import type { Service, Visitor } from './access/principals.ts'
import type { OpenTo, SeenBy } from './access/sight-types.ts'
import type {
  NewTeamWithAdmin,
  ReadOnlyTeams,
  Teams,
  NewTeam,
  UserAdministration,
} from './access/team-types.ts'
import type { Tokens } from './access/token-types.ts'
import type { AtLeast, ForVisitors, OpenStates, ShownTo } from './access/visitor-types.ts'
import type { Feed } from './events/event.ts'
import type { UserId } from './id.ts'
import type { Jobs } from './jobs/admin-types.ts'
import type { Sight } from './list/relation-types.ts'
import type { ByMode, Mode, ReadOnly, ReadWrite } from './mode.ts'
import type { AccessOf, ActionsOf, AnyResource, Resources } from './resource/record.ts'
import type {
  ReadOnlyStore,
  ReadStore,
  WithActions,
  WithCallersActions,
  WriteStore,
} from './resource/store.ts'

type Store<
  M extends Mode,
  R extends AnyResource,
  All extends Resources,
  As,
  Who = AtLeast<WhoIs<As>>,
> = Who extends Visitor
  ? VisitorsStore<M, R, OpenStates<R, All[number]>, As, OpenTo<As, All>>
  : [AccessOf<R>['ownedBy'] & Reach<As>] extends [never]
    ? Unreached<AccessOf<R>['ownedBy']>
    : ByMode<
        M,
        ReadOnlyStore<R, SeenBy<As, All>>,
        Writing<R, Who, SeenBy<As, All>>,
        ReadStore<R, SeenBy<As, All>>
      >

type Writing<R extends AnyResource, Who, V extends Sight> = Who extends Service
  ? WithActions<R, keyof ActionsOf<R>, WriteStore<R, V>>
  : WithCallersActions<R, WriteStore<R, V>>

type ActorId<Who> = Who extends Visitor ? undefined : UserId

type VisitorsStore<M extends Mode, R extends AnyResource, Open, As, V extends Sight> = ForVisitors<
  R,
  Open,
  As,
  ByMode<
    M,
    ReadOnlyStore<ShownTo<As, R, Open>, V>,
    ReadStore<ShownTo<As, R, Open>, V>,
    ReadStore<ShownTo<As, R, Open>, V>
  >
>

/**
 * One caller's view of the database: a store per resource in reach, each in the transaction's mode.
 * `As` is the type of the first argument that opened it, such as `InTeam`, `Service` or `Visitor`.
 */
export type Transaction<M extends Mode, All extends Resources, As = UserId> = {
  readonly [R in All[number] as R['name']]: Store<M, R, All, As>
} & { readonly userId: ActorId<WhoIs<As>> }

/** The transaction that `As` opens. */
export type TransactionFor<M extends Mode, All extends Resources, As> = ByCaller<
  As,
  Transaction<M, All>,
  Transaction<M, All, As>
>

/** The feed that `As` names. */
export type FeedFor<All extends Resources, As> = ByCaller<As, Feed<All>, Feed<All, FeedOf<As>>>

/** A transaction that you end yourself. Leaving an `await using` scope rolls it back. */
export interface Open extends AsyncDisposable {
  readonly rollback: () => Promise<void>
}

export interface Committable extends Open {
  readonly commit: () => Promise<void>
}

export interface ReadOnlyDatabase<All extends Resources> extends AsyncDisposable {
  /** Runs `work` on one snapshot of the records that `user` may read. */
  readonly read: <T, As extends AnyCaller = UserId>(
    user: Reader<As>,
    work: (tx: TransactionFor<ReadOnly, All, As>) => Promise<T>,
  ) => Promise<T>
  readonly beginRead: <As extends AnyCaller = UserId>(
    user: Reader<As>,
  ) => Promise<TransactionFor<ReadOnly, All, As> & Open>
  readonly findUser: (name: string) => Promise<UserId | undefined>
  /** The changes that the user can read, among their own records or those of the team named. */
  readonly events: <As extends AnyCaller = UserId>(user: Follower<As>) => FeedFor<All, As>
  readonly teams: (user: UserId | Service) => ReadOnlyTeams
  readonly close: () => Promise<void>
}

export interface ReadWriteDatabase<All extends Resources>
  extends ReadOnlyDatabase<All>, UserAdministration {
  /** Commits when `work` returns, and rolls back when it throws. */
  readonly write: <T, As extends AnyCaller = UserId>(
    user: Writer<As>,
    work: (tx: TransactionFor<ReadWrite, All, As>) => Promise<T>,
  ) => Promise<T>
  readonly beginWrite: <As extends AnyCaller = UserId>(
    user: Writer<As>,
  ) => Promise<TransactionFor<ReadWrite, All, As> & Committable>
  /** Manages the user's teams. The service may manage any. */
  readonly teams: <Who extends UserId | Service>(
    user: Who,
  ) => Teams<Who extends Service ? NewTeamWithAdmin : NewTeam>
  /** The user of that name, who is created if there is none. */
  readonly ensureUser: (name: string) => Promise<UserId>
  /** The user's API tokens, which `serve` accepts. */
  readonly tokens: (user: UserId) => Tokens
  /** Timers and effects. A script runs none until it asks to. */
  readonly jobs: Jobs
}

export type Database<M extends Mode, All extends Resources> = ByMode<
  M,
  ReadOnlyDatabase<All>,
  ReadWriteDatabase<All>,
  ReadOnlyDatabase<All>
>
