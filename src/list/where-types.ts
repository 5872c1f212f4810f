// A `where`, and the states that can pass it. It mirrors filters.ts.
import type { Static, TSchema } from '@sinclair/typebox'
import type { IdOf } from '../id.ts'
import type { AnyResource, FieldsOf } from '../resource/record.ts'
import type { KindOf } from '../schema/kinds.ts'
import type { Certain, Mistake } from '../type-logic.ts'
import type { QueryableName, SchemaOf } from './field-types.ts'
import type {
  Alone,
  Below,
  ChildrenOf,
  Depth,
  InSight,
  OutOfSight,
  Referred,
  Sight,
} from './relation-types.ts'

export interface Presence {
  readonly null?: boolean
}

interface Ordering<T> extends Presence {
  readonly eq?: T
  readonly ne?: T
  readonly lt?: T
  readonly lte?: T
  readonly gt?: T
  readonly gte?: T
  readonly in?: readonly T[]
}

export interface Comparison<T> extends Ordering<T> {
  readonly contains?: Mistake<'Only text has contains. Use eq, in, or a range such as gte and lt'>
}

export interface TextComparison extends Ordering<string> {
  /** A substring, in any letter case. */
  readonly contains?: string
}

export interface Membership<Item> extends Presence {
  readonly contains?: Item
}

export interface ParentFilter<Id, Conditions> extends Comparison<Id> {
  /** The parent can be read, and passes. */
  readonly _is?: Conditions
}

export interface ChildrenFilter<Conditions> {
  /** A child that can be read passes. */
  readonly _some?: Conditions
  /** No child that can be read passes. */
  readonly _none?: Conditions
}

/** The mistake has a key in common with any `where`, so that one made with less in sight serves with more. */
type ParentWhere<Name, V extends Sight> = Name extends 'users'
  ? Mistake<'A user can be compared only by id'>
  : [InSight<V, Name>] extends [never]
    ? Mistake<OutOfSight> & { readonly _not?: never }
    : Where<InSight<V, Name>, V>

type Filter<S> = S extends TSchema ? FilterOf<KindOf<S>, Exclude<Static<S>, null>> : never

type FilterOf<Kind, Value> = Kind extends 'json'
  ? Presence
  : Kind extends 'list'
    ? Membership<Value[number & keyof Value]>
    : Value | ([Kind, string] extends ['text', Value] ? TextComparison : Comparison<Value>)

/** A field that refers can also be asked about its far end. */
type FieldFilter<
  S extends TSchema,
  V extends Sight,
  Parent extends string = Referred<Static<S>>,
> = [Parent] extends [never]
  ? Filter<S>
  : IdOf<Parent> | ParentFilter<IdOf<Parent>, ParentWhere<Parent, V>>

type Condition<R extends AnyResource, V extends Sight, Key> = Key extends '_or' | '_and'
  ? readonly Where<R, V>[]
  : Key extends '_not'
    ? Where<R, V>
    : Key extends keyof FieldsOf<R>
      ? FieldFilter<FieldsOf<R>[Key], V>
      : Key extends keyof ChildrenOf<R, V>
        ? ChildrenFilter<Where<Extract<ChildrenOf<R, V>[Key], AnyResource>, V>>
        : Filter<SchemaOf<R, Key>>

/** All of its conditions must hold. */
export type Where<R extends AnyResource, V extends Sight = Alone> = {
  readonly [K in QueryableName<R> | keyof ChildrenOf<R, V> | '_or' | '_and' | '_not']?: Condition<
    R,
    V,
    K
  >
}

/**
 * Those of the states `All` that a record may be in, if it passes `W`. Only what is sure to be there
 * counts: a key that is optional, or may be undefined, rules nothing out.
 */
export type Passing<W, All, Level extends Depth = 3> = W extends { state: infer Given }
  ? Allowed<Given, All> & Joined<W, All, Level>
  : Joined<W, All, Level>

type Allowed<Given, All> = Given extends string
  ? Given
  : (Given extends { eq: infer One extends string } ? One : All) &
      (Given extends { in: readonly (infer Any)[] } ? Any : All) &
      (Given extends { ne: infer Not extends string } ? Exclude<All, Certain<Not>> : All)

type Joined<W, All, Level extends Depth> = Level extends 0
  ? All
  : W extends { _or: readonly (infer Branch)[] }
    ? Passing<Branch, All, Below<Level>> & Every<W, All, Level>
    : Every<W, All, Level>

type Every<W, All, Level extends Depth> = W extends { _and: readonly [infer First, ...infer Rest] }
  ? Passing<First, All, Below<Level>> & Every<{ _and: Rest }, All, Level>
  : All
