// What a definition may say of its keys and indexes.
import type { OneOrMore } from '../json.ts'
import type { OfKind } from '../schema/kinds.ts'
import type { Fields } from '../schema/type.ts'
import type { KeysOf } from '../schema/values.ts'
import type { Mistake } from '../type-logic.ts'
import type { States } from './record.ts'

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
