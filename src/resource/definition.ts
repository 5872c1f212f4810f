// The types of what a user writes: a definition, and the actions and hooks chained on to it.
import type {
  Access,
  AccessRules,
  Excepted,
  UnlessPersonal,
  KindsOf,
  OwnedBy,
  OwnerIds,
  Personal,
  Takers,
  WithAction,
} from '../access/rule-types.ts'
import type { ContextOf, Granted, Need, ReadNeed } from '../capability.ts'
import type { DeclarableFormat } from '../files/bounds.ts'
import type { UserId } from '../id.ts'
import type { EffectOptions, EffectRun } from '../jobs/effect-types.ts'
import type { Otherwise, ReturnsWhatFollows, StateAfter } from '../jobs/follow-up-types.ts'
import type { After, DeleteAfter, MomentOf, UnlessInputIsNeeded } from '../jobs/timer-types.ts'
import type { OneOrMore } from '../json.ts'
import type { NoStrayKeys } from '../machine/stray-keys.ts'
import type { OfKind } from '../schema/kinds.ts'
import type { Fields, WriteOnly } from '../schema/type.ts'
import type { Input, Marked, Omissible, Output } from '../schema/values.ts'
import type { Mistake, nothing } from '../type-logic.ts'
import type { Indexes, UniqueKeys } from './key-types.ts'
import type { Change, Moment, Role } from './model.ts'
import type { Action, RecordOf, States } from './record.ts'

/** No fields, no states or no actions. */
export type None = Record<never, never>

type Awaitable<T> = T | Promise<T>

export interface NothingBecauseItEditsTheDraft {
  readonly [nothing]: never
}
export interface NameOfARefToUsers<
  Where = "in this state's data. Declare it there, and not as a field",
> {
  readonly [nothing]: Where
}

export interface Definition<
  Name extends string,
  F extends Fields,
  S extends States,
  Initial extends string,
  Owners = 'user',
  Read = never,
  Visible = never,
  Deletable = undefined,
  Unique = UniqueKeys<F>,
> {
  /** Plural, as in `/v1/orders` and `tx.orders`. */
  readonly name: Name
  /** Names the OpenAPI schemas: `Order`, `OrderCreate`. */
  readonly singular: string
  readonly description?: string
  /** Whom a record belongs to. The default is the user who made it. */
  readonly ownedBy?: Owners
  /** Who may do what to a team's or the service's records. What is left out is closed. */
  readonly access?: UnlessPersonal<Owners, AccessRules<F, Read>>
  /** For a state, who may read a record in it, besides those in `access.read`. */
  readonly visible?: UnlessPersonal<Owners, Visible>
  readonly fields: F
  /** Each entry is one key, unique per owner: a field, `{ ignoreCase: field }`, or a list of those. */
  readonly unique?: Unique
  /** Each entry is one index, for lists that filter or sort on those fields. `{ sorted: field }` orders text. */
  readonly indexes?: Indexes<NoInfer<F>, NoInfer<S>>
  /** The text fields and lists of text that `q` searches. Their lists' `contains` is indexed too. */
  readonly searchable?: readonly Exclude<
    Marked<NoInfer<F>, { static: string | string[] | null }>,
    Marked<NoInfer<F>, WriteOnly> | OfKind<NoInfer<F>, 'scalar' | 'json'>
  >[]
  /** The file formats for import and export, besides JSON and NDJSON. */
  readonly formats?: readonly DeclarableFormat<F>[]
  readonly states?: S
  readonly initial?: Initial
  /** The states in which fields may be edited. The default is all of them. */
  readonly editable?: readonly (keyof NoInfer<S>)[]
  /** The states in which a record may be deleted. The default is all of them. */
  readonly deletable?: Deletable
  /** For a state, how long a record may stay in it before the service deletes it. */
  readonly deleteAfter?: NoInfer<DeleteAfter<S, Deletable>>
  /** For a state, the `ref(users)` in its data. That user sees the record while the state lasts. */
  readonly assignee?: NoInfer<{
    readonly [K in keyof S]?: Marked<S[K], { static: UserId }> | NameOfARefToUsers
  }>
  /** For a state, a rule beyond its schema. It returns what is wrong, or nothing. */
  readonly validate?: NoInfer<{
    readonly [K in keyof S]?: (
      record: RecordOf<Name, F, S, K, OwnerIds[KindsOf<Owners>]>,
    ) => string | undefined
  }>
}

/** A definition whose types are yet to be checked at run time. */
export type AnyDefinition = Definition<
  string,
  Fields,
  States,
  string,
  OwnedBy,
  unknown,
  unknown,
  readonly string[]
>

// The callbacks are NoInfer as a whole: searching their types for something to infer would be most
// of what it costs to compile a definition.
interface ActionOptions<Current, In extends Fields, Needs, Reason extends string, By, At> {
  readonly description?: string
  readonly input?: In
  /** Who may take the action. The default is the owner. */
  readonly by?: By
  /** What the guard is handed. */
  readonly needs?: Needs
  /** Each reason that the guard may give, with the sentence that the caller is sent. */
  readonly refusals?: { readonly [K in Reason]: string }
  readonly guard?: NoInfer<
    (
      record: Current,
      input: Output<In>,
      tx: Granted<Needs>,
      moment: Moment,
    ) => Awaitable<Reason | undefined | Mistake<'Declare this reason in refusals'>>
  >
  /** The service takes the action once a record has been in its state this long. */
  readonly after?: NoInfer<After<In, At>>
  /** The service takes the action at this moment, if there is one. It is asked at each write. */
  readonly at?: NoInfer<MomentOf<Current> & UnlessInputIsNeeded<In, unknown>> & At
}

/** One of the states `To`, with its data. */
type Next<S extends States, To> = To extends keyof S
  ? { readonly state: To; readonly stateData: Input<S[To]> }
  : never

interface WithApply {
  readonly apply: unknown
}

/** `apply` can be left out only when there is one target, and it needs no data. */
type ApplyUnlessObvious<S extends States, To extends keyof S> = [NotObvious<S, To>] extends [never]
  ? unknown
  : WithApply

type NotObvious<S extends States, To extends keyof S, All = To> = To extends unknown
  ? [All] extends [To]
    ? keyof S[To] extends Omissible<S[To]>
      ? never
      : To
    : To
  : never

/** A defined resource. Each method returns a new one and leaves this one as it is. */
export interface Resource<
  Name extends string,
  F extends Fields,
  S extends States,
  Initial extends string,
  Actions,
  Context,
  Rules extends Access = Personal,
  Keys = unknown,
> {
  readonly name: Name
  readonly '~types': {
    readonly fields: F
    readonly states: S
    readonly initial: Initial
    readonly actions: Actions
    readonly context: Context
    readonly access: Rules
    readonly keys: Keys
  }

  /** Adds an action that moves a record from one state to another. */
  transition<
    const A extends string,
    From extends keyof S & string,
    To extends keyof S & string,
    In extends Fields = None,
    const Needs extends readonly ReadNeed[] = [],
    Reason extends string = never,
    Apply = unknown,
    const By extends Takers<F>[Rules['ownedBy']] = OneOrMore<Role>,
    At = unknown,
  >(
    name: A,
    options: ActionOptions<
      RecordOf<Name, F, S, From, Rules['owner']>,
      In,
      Needs,
      Reason,
      By,
      At
    > & {
      /** Who may not take the action, though `by` admits them. */
      readonly notBy?: Excepted<F>[Rules['ownedBy']]
      readonly from: OneOrMore<From>
      readonly to: OneOrMore<To>
      /** The business rule. It is synchronous, and may be run again if the write is retried. */
      readonly apply?: NoInfer<
        (
          record: RecordOf<Name, F, S, From, Rules['owner']>,
          input: Output<In>,
          moment: Moment,
        ) => Next<S, To>
      > &
        Apply &
        NoInfer<NoStrayKeys<Apply, S>>
    } & NoInfer<ApplyUnlessObvious<S, To>>,
  ): Resource<
    Name,
    F,
    S,
    Initial,
    Actions & { readonly [K in A]: Action<From, To, Input<In>, Reason> },
    Context & ContextOf<Needs>,
    WithAction<Rules, A, By>,
    Keys
  >

  /** Adds an action that edits a state's data and stays in that state. */
  inPlace<
    const A extends string,
    Within extends keyof S & string,
    In extends Fields = None,
    const Needs extends readonly ReadNeed[] = [],
    Reason extends string = never,
    const By extends Takers<F>[Rules['ownedBy']] = OneOrMore<Role>,
    At = unknown,
  >(
    name: A,
    options: ActionOptions<
      RecordOf<Name, F, S, Within, Rules['owner']>,
      In,
      Needs,
      Reason,
      By,
      At
    > & {
      /** Who may not take the action, though `by` admits them. */
      readonly notBy?: Excepted<F>[Rules['ownedBy']]
      readonly in: OneOrMore<Within>
      /** Edits a draft of the data and returns nothing. It may be run again, on a new draft. */
      readonly apply: NoInfer<
        (
          draft: DataOf<S, Within>,
          input: Output<In>,
          moment: Moment,
          // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- a bare void accepts any result
        ) => void | NothingBecauseItEditsTheDraft
      >
    },
  ): Resource<
    Name,
    F,
    S,
    Initial,
    Actions & { readonly [K in A]: Action<Within, Within, Input<In>, Reason> },
    Context & ContextOf<Needs>,
    WithAction<Rules, A, By>,
    Keys
  >

  /** Adds a hook, which runs inside the write's transaction. If it throws, the write is undone. */
  after<
    Op extends 'create' | 'update' | 'delete' | (keyof Actions & string),
    const Needs extends readonly Need[] = [],
  >(
    operation: Op,
    hook: {
      readonly needs?: Needs
      readonly run: (
        tx: Granted<Needs>,
        record: RecordOf<Name, F, S, StateAfter<Op, Actions, Initial, keyof S>, Rules['owner']>,
        change: Change<RecordOf<Name, F, S, keyof S, Rules['owner']>>,
      ) => unknown
    },
  ): Resource<Name, F, S, Initial, Actions, Context & ContextOf<Needs>, Rules, Keys>

  /** Adds an effect, which runs after the write's commit, outside any transaction, at least once. */
  effect<
    On extends 'create' | 'update' | 'delete' | (keyof Actions & string),
    const Needs extends readonly Need[] = [],
    Run = unknown,
    Last extends string = keyof Actions & string,
  >(
    name: string,
    // These two stay here. In a type of their own, the compiler runs out of depth comparing two resources.
    options: EffectOptions<On, Needs> & {
      /** Gets the record as the write left it. It may return `{ action, input }` for the service to take. */
      readonly run: NoInfer<
        EffectRun<
          Needs,
          RecordOf<Name, F, S, StateAfter<On, Actions, Initial, keyof S>, Rules['owner']>,
          Actions
        >
      > &
        Run &
        NoInfer<ReturnsWhatFollows<Run, On, Actions, Initial, keyof S>>
      /** The action that the service takes after the last attempt. */
      readonly otherwise?: { readonly action: Last } & NoInfer<
        Otherwise<Last, On, Actions, Initial, keyof S>
      >
    },
  ): Resource<Name, F, S, Initial, Actions, Context & ContextOf<Needs>, Rules, Keys>
}

type DataOf<S extends States, In> = In extends keyof S ? Output<S[In]> : never
