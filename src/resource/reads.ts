// The signatures of the reads, which the library and the client share.
//
// Each is one signature, whose type parameters are the same for every resource. Overloads would
// blur the errors, and a union of stores could not be called.
import type { IdOf } from '../id.ts'
import type { AggregateOptions, GroupOf, Groups } from '../list/aggregate-types.ts'
import type { QueryableName } from '../list/field-types.ts'
import type { ListOptions, ListQuery, Page, Selection, Shape } from '../list/options.ts'
import type { StreamOptions, StreamQuery } from '../list/options.ts'
import type { Alone, Sight } from '../list/relation-types.ts'
import type { Found, Option } from '../list/result-types.ts'
import type { KeysOf } from '../schema/values.ts'
import type { KeyFor } from './key-types.ts'
import type { AnyResource } from './record.ts'

/**
 * A read learns its store's sight from `this`. Were that in its signature, the compiler would go
 * through every resource in sight at every call. `~sight` does not exist at run time.
 */
export interface Sighted<V extends Sight> {
  readonly '~sight'?: Seeing<V>
}

/** It has no members, so stores are never told apart by their sight, but by the resources beside them. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars -- as above
export interface Seeing<V> {}

/** A read may also be called apart from its store, and then follows no relation. */
// eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- the `this` of a bare call
export type This<V extends Sight> = Sighted<V> | NonNullable<unknown> | null | void

/**
 * A call's arguments, inferred as a whole since an optional one would lose its `undefined`. As a
 * constraint it refuses nothing, but without one `Use` would have nothing to go by.
 */
export type Given = unknown

export type Argument<A, Place extends 0 | 1> = A extends readonly unknown[] ? A[Place] : unknown

/**
 * The parameters: `Full` in a call, and `Plain` where there is none, as in `Parameters<…>` or when
 * two stores are compared. Neither holds `A`, so an unknown key is an error as in any object. The
 * last branch is never taken: it is where the compiler infers `A` from.
 */
export type Taking<A, Plain extends unknown[], Full extends unknown[]> = [A] extends [unknown]
  ? { plain: Plain; full: Full }[Use<A>]
  : A & [never]

type Use<A> = A extends unknown ? (unknown[] extends A ? 'plain' : 'full') : never

interface Queries<R extends AnyResource, V extends Sight> {
  readonly plain: { list: ListOptions<R>; stream: StreamOptions<R>; aggregate: AggregateOptions<R> }
  readonly list: ListQuery<R, V>
  readonly stream: StreamQuery<R, V>
  readonly aggregate: AggregateOptions<R, V>
}

/** Relations are worked out only for a call that may follow one, as that takes every field in sight. */
export type Options<
  Kind extends 'list' | 'stream' | 'aggregate',
  R extends AnyResource,
  V extends Sight,
  A,
> = Taking<
  A,
  [options?: Queries<R, Alone>['plain'][Kind]],
  [
    options?: {
      near: Queries<R, Alone>[Kind]
      far: Queries<R, V>[Kind] | IfGeneric<V, Queries<R, Alone>[Kind]>
    }[Range<R, Argument<A, 0>>],
  ]
>

type Range<R extends AnyResource, O> = O extends unknown
  ? 'include' extends keyof O
    ? 'far'
    : RangeOf<R, Option<O, 'where'>>
  : never

type RangeOf<R extends AnyResource, W> = W extends object
  ? keyof W extends QueryableName<R>
    ? '_is' extends KeysOf<W[keyof W]>
      ? 'far'
      : 'near'
    : 'far'
  : 'near'

/** Relations cannot be worked out while a resource in sight is generic. `Near` options then serve. */
export type IfGeneric<V extends Sight, Near> = { generic: Near }[Generic<V['resources']>]

type Generic<R> = R extends { name: infer Name } ? (string extends Name ? 'generic' : never) : never

// These are taken from methods, whose parameters the compiler compares both ways. So a visitor's
// store, which names only the open states, serves code that names them all.
export interface Reads<R extends AnyResource> {
  get<const A extends Given, V extends Sight = Alone>(
    this: This<V>,
    ...target: Taking<A, [id: IdOf<R['name']>], Getting<R, V, A>>
  ): Promise<Found<R, V, Argument<A, 1>>>
  list<const A extends Given, V extends Sight = Alone>(
    this: This<V>,
    ...options: Options<'list', R, V, A>
  ): Promise<Page<Found<R, V, Argument<A, 0>>>>
  pages<const A extends Given, V extends Sight = Alone>(
    this: This<V>,
    ...options: Options<'list', R, V, A>
  ): AsyncIterable<Page<Found<R, V, Argument<A, 0>>>>
  stream<const A extends Given, V extends Sight = Alone>(
    this: This<V>,
    ...options: Options<'stream', R, V, A>
  ): AsyncIterable<Found<R, V, Argument<A, 0>>>
  count<V extends Sight = Alone>(
    this: This<V>,
    options?: NoInfer<Selection<R, V> | IfGeneric<V, Selection<R>>>,
  ): Promise<number>
  aggregate<const A extends Given, V extends Sight = Alone>(
    this: This<V>,
    ...options: Options<'aggregate', R, V, A>
  ): Promise<Groups<GroupOf<R, Argument<A, 0>>>>
}

/** `ids.map(store.get)` passes an index, which is no options. */
export type Getting<R extends AnyResource, V extends Sight, A, Target = Argument<A, 0>> =
  Argument<A, 1> extends number | string
    ? [idOrKey: Subjects<R, Target>[Meant<Target>]]
    : [idOrKey: Subjects<R, Target>[Meant<Target>], options?: Shape<R, V>]

/** An id or a key, whichever `Target` was meant to be, so that an error speaks only of that. */
export interface Subjects<R extends AnyResource, Target> {
  id: IdOf<R['name']>
  key: KeyFor<R, Exclude<Target, string>>
}

type Meant<Target> = Target extends string ? 'id' : Target extends object ? 'key' : 'id'
