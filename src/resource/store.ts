// What code can do to one resource, cut into the pieces that capabilities are made of.
import type { OutOfReach } from '../access/caller-types.ts'
import type { IdOf } from '../id.ts'
import type { ListOptions, Page, Selection } from '../list/options.ts'
import type { KeysOf } from '../schema/values.ts'
import type { Mistake, Unless } from '../type-logic.ts'
import type {
  AccessOf,
  Action,
  ActionsOf,
  AnyResource,
  Create,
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

/**
 * Taken from a method, whose parameter the compiler compares both ways. So a visitor's store, which
 * names only the open states, serves code that names them all: in a closed one it finds nothing.
 */
type Finding<Options, Found> = { find(options?: Options): Promise<Found> }['find']

export interface ReadStore<R extends AnyResource> {
  /** Throws a `not_found` problem for a missing record and for another user's alike. */
  readonly get: (id: IdOf<R['name']>) => Promise<Read<R>>
  readonly list: Finding<ListOptions<R>, Page<Read<R>>>
  readonly count: Finding<Selection<R>, number>
}

export interface ReadOnlyStore<R extends AnyResource> extends ReadStore<R> {
  /** Every matching record, from one snapshot, a page in memory at a time. */
  readonly stream: (options?: Selection<R> & Pick<ListOptions<R>, 'sort'>) => AsyncIterable<Read<R>>
}

export interface CreateStore<R extends AnyResource> {
  readonly create: (body: Create<R>) => Promise<ReadIn<R, R['~types']['initial']>>
}

/** The compiler does not look for unknown keys in what a callback returns. `any` has every key. */
type OnlyKeys<Given, Allowed> = Unless<
  Given,
  Allowed,
  Unless<
    string,
    Given,
    Mistake<`Remove ${Exclude<Given, Allowed> & string}: set writes only serverSet fields`>
  >
>

export interface UpdateStore<R extends AnyResource> {
  readonly update: (target: Target<R['name']>, patch: Update<R>) => Promise<Read<R>>
  /** Writes `serverSet` fields. The record is locked while `compute` runs, so counters are exact. */
  readonly set: <Values extends ServerValues<R>>(
    id: IdOf<R['name']>,
    compute: ((record: Read<R>) => Values) & OnlyKeys<KeysOf<Values>, keyof ServerValues<R>>,
  ) => Promise<Read<R>>
}

export interface DeleteStore<R extends AnyResource> {
  readonly delete: (target: Target<R['name']> & AccessOf<R>['deletable']) => Promise<void>
}

export interface WriteStore<R extends AnyResource>
  extends ReadStore<R>, CreateStore<R>, UpdateStore<R>, DeleteStore<R> {}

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
