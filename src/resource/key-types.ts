// What a definition may say of its keys and indexes, and how a store then names a key.
import type { Static } from '@sinclair/typebox'
import type { OneOrMore } from '../json.ts'
import type { OfKind } from '../schema/kinds.ts'
import type { Fields } from '../schema/type.ts'
import type { KeysOf } from '../schema/values.ts'
import type { Mistake } from '../type-logic.ts'
import type { AnyResource, FieldsOf, ReadableKey, States } from './record.ts'

/** For a field's name, `string` where the fields are not known. */
type Text<F extends Fields> = string extends keyof F ? string : OfKind<F, 'text'>

/** Text that is the same key in any letter case. */
export interface IgnoringCase<F extends Fields> {
  readonly ignoreCase: Text<F> | Mistake<'Name a field that holds text'>
}

/** Text that an index holds in the order of `sort`. */
export interface Sorted<F extends Fields, S extends States> {
  readonly sorted: Text<F> | DataName<S> | Mistake<'Name a field that holds text'>
}

/** A key of any state's data, as it is written among fields. */
export type DataName<S extends States> = `stateData.${KeysOf<S[keyof S]> & string}`

export type UniqueKeys<F extends Fields> = readonly OneOrMore<
  (keyof F & string) | IgnoringCase<F>
>[]

export type Indexes<F extends Fields, S extends States> = readonly OneOrMore<
  (keyof F & string) | DataName<S> | Sorted<F, S>
>[]

/** Each key that is sure to be there. A list of no fixed length is sure of none. */
export type KeysAmong<Unique extends readonly unknown[]> = number extends Unique['length']
  ? unknown
  : Unique[number]

type NameOf<Part> = Part extends { ignoreCase: infer Name } ? Name : Part

/** Each unique key, as a list of its fields' names. */
type KeysOfResource<R extends AnyResource> = Named<R['~types']['keys']>

type Named<Key> = Key extends readonly unknown[]
  ? { readonly [Place in keyof Key]: NameOf<Key[Place]> }
  : Key extends string | object
    ? readonly [NameOf<Key>]
    : never

/** A key with a write-only field finds nothing, as that would give its value away. */
type Readable<R extends AnyResource, Key = KeysOfResource<R>> = Key extends readonly ReadableKey<
  FieldsOf<R>
>[]
  ? Key
  : never

type ValuesFor<F extends Fields, Key> = Key extends readonly (infer Name extends keyof F)[]
  ? { readonly [K in Name]: Exclude<Static<F[K]>, null> }
  : never

/** The values of any one unique key. */
export type UniqueKey<R extends AnyResource> = ValuesFor<FieldsOf<R>, Readable<R>>

type WithKeys<Each, Names> = Each extends unknown
  ? [keyof Each, Names] extends [Names, keyof Each]
    ? Each
    : never
  : never

type OrElse<Wanted, Otherwise> = [Wanted] extends [never] ? Otherwise : Wanted

export type NoKey = Mistake<'No key can be named. Declare one in unique, of readable fields'>

/** The unique key that has just the fields of `Given`. */
export type KeyFor<R extends AnyResource, Given> = Given extends unknown
  ? OrElse<
      WithKeys<UniqueKey<R>, keyof Given>,
      OrElse<UniqueKey<R> & Mistake<'Give an id, or just the fields of one unique key'>, NoKey>
    >
  : never

/** A key of five fields has 120 orders, so from there on a name that is repeated gets through. */
type Spellings<Key> = Key extends readonly [infer Only]
  ? Only | Key
  : Key extends { 4: unknown }
    ? AnyInEachPlace<Key>
    : Key extends readonly (infer Name)[]
      ? Orders<Name>
      : never

type AnyInEachPlace<Key> = { readonly [Place in keyof Key]: Key[number & keyof Key] }

type Orders<Names, First = Names> = [Names] extends [never]
  ? readonly []
  : First extends unknown
    ? readonly [First, ...Orders<Exclude<Names, First>>]
    : never

/** A unique key, by its field or the list of its fields, in any order. */
export type KeyName<R extends AnyResource> = OrElse<Spellings<Readable<R>>, NoKey>
