// The signatures of the reads, which the library and the client share.
//
// Each is one signature, with one type parameter that is the same for every resource. Overloads
// would blur the errors, and a union of stores could not be called.
import type { IdOf } from '../id.ts'
import type { AggregateOptions, GroupOf, Groups } from '../list/aggregate-types.ts'
import type {
  ListOptions,
  ListQuery,
  Page,
  Selection,
  Shape,
  StreamOptions,
} from '../list/options.ts'
import type { Sight } from '../list/relation-types.ts'
import type { Found } from '../list/result-types.ts'
import type { KeyFor } from './key-types.ts'
import type { AnyResource } from './record.ts'

/** A call's arguments. They are inferred as a whole, since an optional one loses its `undefined`. */
export type Given = readonly unknown[]

/**
 * The parameters: `Full` in a call, and `Plain` where there is none, as in `Parameters<…>` or when
 * two stores are compared. Neither holds `A`, so an unknown key is an error as in any object. The last
 * branch is never taken: it is where the compiler infers `A` from.
 */
export type Taking<A, Plain extends Given, Full extends Given> = [A] extends [unknown]
  ? { plain: Plain; full: Full }[Use<A>]
  : A & Plain

type Use<A> = A extends unknown ? (unknown[] extends A ? 'plain' : 'full') : never

/**
 * The parameters of a read. Relations cannot be worked out while a resource in sight is still
 * generic, so it then takes the `Plain` options too.
 */
export type Options<A, V extends Sight, Plain, Full> = Taking<
  A,
  [options?: Plain],
  [options?: Full | { generic: Plain }[Generic<V['resources']>]]
>

type Generic<R> = R extends { name: infer Name } ? (string extends Name ? 'generic' : never) : never

// These are taken from methods, whose parameters the compiler compares both ways. So a visitor's
// store, which names only the open states, serves code that names them all.
export interface Reads<R extends AnyResource, V extends Sight> {
  list<const A extends Given>(
    ...options: Options<A, V, ListOptions<R>, ListQuery<R, V>>
  ): Promise<Page<Found<R, V, A[0]>>>
  pages<const A extends Given>(
    ...options: Options<A, V, ListOptions<R>, ListQuery<R, V>>
  ): AsyncIterable<Page<Found<R, V, A[0]>>>
  stream<const A extends Given>(
    ...options: Options<A, V, StreamOptions<R>, StreamOptions<R, V>>
  ): AsyncIterable<Found<R, V, A[0]>>
  count<const A extends Given>(
    ...options: Options<A, V, Selection<R>, Selection<R, V>>
  ): Promise<number>
  aggregate<const A extends Given>(
    ...options: Options<A, V, AggregateOptions<R>, AggregateOptions<R, V>>
  ): Promise<Groups<GroupOf<R, A[0]>>>
}

export type Get<R extends AnyResource, V extends Sight> = <const A extends Given>(
  ...target: Taking<A, [id: IdOf<R['name']>], Getting<R, V, A>>
) => Promise<Found<R, V, A[1]>>

/** `ids.map(store.get)` passes an index, which is no options. */
export type Getting<R extends AnyResource, V extends Sight, A extends Given> = A extends readonly [
  unknown,
  number | string,
  ...unknown[],
]
  ? [idOrKey: Subject<R, A[0]>]
  : [idOrKey: Subject<R, A[0]>, options?: Shape<R, V>]

/** An id or a key, whichever `Target` was meant to be, so that an error speaks only of that. */
type Subject<R extends AnyResource, Target> = {
  id: IdOf<R['name']>
  key: KeyFor<R, Exclude<Target, string>>
}[Meant<Target>]

type Meant<Target> = Target extends string ? 'id' : Target extends object ? 'key' : 'id'
