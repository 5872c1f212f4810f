// What code can do to one resource, cut into the pieces that capabilities are made of.
import type { OutOfReach } from '../access/caller-types.ts'
import type { IdOf } from '../id.ts'
import type { Alone, Sight } from '../list/relation-types.ts'
import type { NoStrayKeysWithin } from '../machine/stray-keys.ts'
import type { KeysOf } from '../schema/values.ts'
import type { Dispensable, Mistake, Unless } from '../type-logic.ts'
import type { KeyName } from './key-types.ts'
import type { Given, Reads, Sighted } from './reads.ts'
import type {
  AccessOf,
  Action,
  ActionsOf,
  AnyResource,
  Create,
  FieldsOf,
  Read,
  ReadIn,
  ServerValues,
  Update,
} from './record.ts'

// These ask for just the parts of a record that are used, which keeps the compiler's messages short.
export interface Versioned<Name extends string> {
  readonly id: IdOf<Name>
  readonly version: number
}

export interface InState<Name extends string, State> extends Versioned<Name> {
  readonly state: State
}

/** An id, or a record as it was read. A record's version is checked, so no update is lost. */
export type Target<Name extends string> = IdOf<Name> | Versioned<Name>

export interface Aggregating<R extends AnyResource> {
  /** Counts and measures the matching records, in groups. */
  readonly aggregate: Reads<R>['aggregate']
}

export interface ReadStore<R extends AnyResource, V extends Sight = Alone>
  extends Sighted<V>, Dispensable<Aggregating<R>> {
  /** By id or by a unique key. Throws a `not_found` problem for a missing record and for another user's alike. */
  readonly get: Reads<R>['get']
  readonly list: Reads<R>['list']
  readonly count: Reads<R>['count']
}

export interface ReadOnlyStore<R extends AnyResource, V extends Sight = Alone> extends ReadStore<
  R,
  V
> {
  /** Every matching record, from one snapshot, a page in memory at a time. */
  readonly stream: Reads<R>['stream']
}

export interface CreateStore<R extends AnyResource> {
  readonly create: (body: Create<R>) => Promise<ReadIn<R, R['~types']['initial']>>
}

/** The compiler does not look for unknown keys in what a callback returns. `any` has every key. */
type OnlyKeys<Sent, Allowed, Why extends string> = Unless<
  Sent,
  Allowed,
  Unless<
    string,
    Sent,
    Mistake<
      'then' extends Sent
        ? 'Remove async: the values are worked out at once'
        : `Remove ${Exclude<Sent, Allowed> & string}: ${Why}`
    >
  >
>

/**
 * A patch as it is, or a function from the record to one. The last branch is never taken: it is
 * where the compiler infers `Sent` from.
 */
export type Patching<R extends AnyResource, Sent> = [Sent] extends [unknown]
  ? Update<R> | { computed: Computed<R, Sent>; plain: never }[PatchForm<Sent>]
  : Sent extends unknown
    ? Update<R>
    : Sent

type PatchForm<Sent> = Sent extends unknown
  ? unknown extends Sent
    ? 'plain'
    : Sent extends (record: never) => unknown
      ? 'computed'
      : 'plain'
  : never

type Computed<R extends AnyResource, Sent> = ((record: Read<R>) => Update<R>) &
  (Sent extends (record: never) => infer Patch
    ? OnlyKeys<KeysOf<Patch>, keyof Update<R>, 'it is not a field'> &
        Unless<Update<R>, Patch, NoStrayKeysWithin<Patch, FieldsOf<R>>>
    : never)

/** What a patch is taken for until it has been seen: the compiler first asks for a function's parameter. */
export type Unseen = () => object

// From a method, as the reads are, so that a stand-in may take only plain patches.
export interface Updating<R extends AnyResource> {
  update<Patch extends Given = Unseen>(
    target: Target<R['name']>,
    patch: Patching<R, Patch>,
  ): Promise<Read<R>>
}

export interface UpdateStore<R extends AnyResource> {
  /** Given a function, it locks the record while that works out the patch. */
  readonly update: Updating<R>['update']
  /** Writes `serverSet` fields. The record is locked while `compute` runs, so counters are exact. */
  readonly set: <Values extends ServerValues<R>>(
    id: IdOf<R['name']>,
    compute: ((record: Read<R>) => Values) &
      OnlyKeys<KeysOf<Values>, keyof ServerValues<R>, 'set writes only serverSet fields'>,
  ) => Promise<Read<R>>
}

export interface DeleteStore<R extends AnyResource> {
  readonly delete: (target: Target<R['name']> & AccessOf<R>['deletable']) => Promise<void>
}

export type UpsertStore<R extends AnyResource> = Dispensable<Upserting<R>>

export interface Upserting<R extends AnyResource> {
  /** Creates the record, or patches the one that has the same values in the unique key `on`. */
  readonly upsert: (body: Create<R>, options: { readonly on: KeyName<R> }) => Promise<Read<R>>
}

export interface WriteStore<R extends AnyResource, V extends Sight = Alone>
  extends ReadStore<R, V>, UpsertStore<R>, CreateStore<R>, UpdateStore<R>, DeleteStore<R> {}

/** An input may be left out when none of its fields is required. */
type Arguments<In, More extends unknown[]> =
  Partial<In> extends In ? [input?: In, ...Partial<More>] : [input: In, ...More]

/** One method per action, from a record in a source state to a record in a target state. */
export type ActionStore<
  R extends AnyResource,
  Names extends keyof ActionsOf<R>,
  More extends unknown[],
> = {
  readonly [K in Names]: ActionsOf<R>[K] extends Action<
    infer From extends string,
    infer To extends string,
    infer In
  >
    ? (record: InState<R['name'], From>, ...rest: Arguments<In, More>) => Promise<ReadIn<R, To>>
    : never
}

/** `Base`, with the actions `Names` if there are any. */
export type WithActions<R extends AnyResource, Names, Base, More extends unknown[] = []> = [
  Names & keyof ActionsOf<R>,
] extends [never]
  ? Base
  : Base & ActionStore<R, Names & keyof ActionsOf<R>, More>

/** `Base`, with the actions that a caller can take. */
export type WithCallersActions<R extends AnyResource, Base, More extends unknown[] = []> = [
  AccessOf<R>['serviceOnly'] & keyof ActionsOf<R>,
] extends [never]
  ? WithActions<R, keyof ActionsOf<R>, Base, More>
  : WithActions<R, Exclude<keyof ActionsOf<R>, AccessOf<R>['serviceOnly']>, Base, More> & {
      readonly [K in AccessOf<R>['serviceOnly']]: OutOfReach<'Only the service takes this action'>
    }
