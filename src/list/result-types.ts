// A record as a read gives it, by the options `O` that it was given.
import type { UserId } from '../id.ts'
import type { IncludedJob } from '../jobs/admin-types.ts'
import type {
  AccessOf,
  ActionsOf,
  AnyResource,
  Envelope,
  Read,
  StateOf,
} from '../resource/record.ts'
import type { Flat } from '../schema/values.ts'
import type { Certain } from '../type-logic.ts'
import type { ValuesOf } from './field-types.ts'
import type { FarEnd, Page } from './options.ts'
import type { ChildrenOf, InSight, Sight } from './relation-types.ts'
import type { Passing } from './where-types.ts'

/** By an index, because the compiler then takes options that are still generic for their constraint. */
export type Found<R extends AnyResource, V extends Sight, O> = {
  whole: Read<R>
  narrowed: Narrowed<R, O>
  shaped: Shaped<R, V, O>
}[Form<O>]

type Form<O> = O extends unknown
  ? unknown extends O
    ? 'whole'
    : [keyof O & ('fields' | 'include')] extends [never]
      ? O extends { where: object }
        ? 'narrowed'
        : 'whole'
      : 'shaped'
  : never

/** What `O` gives for an option, which is `undefined` where it may be left out or is cast to `never`. */
export type Option<O, Name> = O extends object
  ? Name extends keyof O
    ? O extends Record<Name, never>
      ? undefined
      : O[Name]
    : undefined
  : undefined

/** The names that a list may hold. */
export type MayHold<List> = List extends readonly (infer Name)[] ? Name : never

/** The names that a list is sure to hold. */
export type Holds<List, Before = never> = List extends readonly [infer First, ...infer Rest]
  ? Holds<Rest, Before | Certain<First>>
  : Before

type Narrowed<R extends AnyResource, O> = Exclude<
  Read<R>,
  { state: RuledOut<StateOf<R>, Passing<Option<O, 'where'>, StateOf<R>>> }
>

/** A filter that no state passes, as after a cast to `never`, narrows nothing: code must still compile. */
type RuledOut<All, Left> = [Left] extends [never] ? never : Exclude<All, Left>

type Shaped<R extends AnyResource, V extends Sight, O> = O extends unknown
  ? Beside<Cut<Narrowed<R, O>, Option<O, 'fields'>>, Including<R, V, Option<O, 'include'>>>
  : never

type Beside<Each, More> = Each extends unknown ? Flat<Each & More> : never

type Cut<Each, Names> = Each extends unknown
  ? Names extends readonly unknown[]
    ? Pick<Each, keyof Each & (keyof Envelope | 'state' | Holds<Names>)> &
        Partial<Pick<Each, keyof Each & MayHold<Names>>>
    : Each
  : never

type Including<R extends AnyResource, V extends Sight, Asked> = [Asked] extends [undefined]
  ? unknown
  : undefined extends Asked
    ? { readonly include?: Included<R, V, NonNullable<Asked>> }
    : { readonly include: Included<R, V, Asked> }

type Off = false | undefined

/** What may be switched off may be absent. */
type Included<R extends AnyResource, V extends Sight, Asked> = Asked extends unknown
  ? Flat<
      {
        readonly [
          K in keyof Asked as [Extract<Asked[K], Off>] extends [never] ? K : never
        ]: Related<R, V, K, Asked[K]>
      } & {
        readonly [K in keyof Asked as Switchable<Asked[K], K>]?: Related<
          R,
          V,
          K,
          Exclude<Asked[K], Off>
        >
      }
    >
  : never

type Switchable<Given, K> = [Given] extends [Off]
  ? never
  : [Extract<Given, Off>] extends [never]
    ? never
    : K

type Related<R extends AnyResource, V extends Sight, Name, O> = Name extends '_actions'
  ? ActionsBy<R>[V['actor']][]
  : Name extends '_jobs'
    ? IncludedJob[]
    : Name extends keyof ChildrenOf<R, V>
      ? Page<Found<Extract<ChildrenOf<R, V>[Name], AnyResource>, V, O>>
      : Name extends keyof ValuesOf<R>
        ? Parent<ValuesOf<R>[Name], V, O>
        : never

interface ActionsBy<R extends AnyResource> {
  readonly service: keyof ActionsOf<R>
  readonly user: Exclude<keyof ActionsOf<R>, AccessOf<R>['serviceOnly']>
  readonly visitor: never
}

export interface IncludedUser {
  readonly id: UserId
  readonly name: string
}

/** A parent is `null` where it cannot be read, and a user only where the field names none. */
type Parent<Value, V extends Sight, O> = Value extends UserId
  ? IncludedUser
  : Value extends readonly unknown[]
    ? IncludedUser[]
    : Value extends string
      ? Found<InSight<V, FarEnd<Value>>, V, O> | null
      : null
