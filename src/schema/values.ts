// The TypeScript types of a set of fields, coming in and going out.
import type { Static, TOptional, TSchema } from '@sinclair/typebox'
import type { Defaulted, Fields } from './type.ts'

/** Merges an intersection into one object, so that hovers and errors show fields, not aliases. */
export type Flat<T> = { [K in keyof T]: T[K] } & {}

/** The names of the fields that carry `Mark`. */
export type Marked<F extends Fields, Mark> = [Mark] extends [never]
  ? never // Most inputs and outputs leave nothing out, and need no search.
  : { [K in keyof F]: F[K] extends Mark ? K : never }[keyof F]

/** The fields that may be left out of an input. */
export type Omissible<F extends Fields> = Marked<F, TOptional<TSchema> | Defaulted>

/** The fields that may be absent from an output: optional, and with no default to fall back on. */
type Absent<F extends Fields, K extends keyof F = Omissible<F>> = K extends unknown
  ? F[K] extends Defaulted
    ? never
    : K
  : never

// `F extends unknown` is always true. It is there because the compiler remembers the result of a
// conditional type, and would otherwise go through every field again at every use.

/** What may be sent for all fields but those marked `Except`. `null` means not set. */
export type Input<F extends Fields, Except = never> = F extends unknown
  ? Shaped<F, Marked<F, Except>, Omissible<F>, null>
  : never

/** What is read back for all fields but those marked `Except`. */
export type Output<F extends Fields, Except = never> = F extends unknown
  ? Shaped<F, Marked<F, Except>, Absent<F>, never>
  : never

type Shaped<F extends Fields, Without, Optional, Unset> = [Without | Optional] extends [never]
  ? Whole<F> // Most inputs and states have only required fields, and this is quicker to compile.
  : Split<F, Without, Optional, Unset>

type Whole<F extends Fields> = { -readonly [K in keyof F]-?: Static<F[K]> } & {}

type Split<F extends Fields, Without, Optional, Unset> = Flat<
  { [K in Exclude<keyof F, Without | Optional>]: Static<F[K]> } & {
    [K in Exclude<keyof F & Optional, Without>]?: Static<F[K]> | Unset
  }
>

export type KeysOf<Union> = Union extends unknown ? keyof Union : never

/** What the members of a union that have `Key` hold under it. */
export type MemberOf<Union, Key> = Union extends unknown ? Union[Key & keyof Union] : never

/** RFC 7396: objects are patched key by key, and anything else is replaced. */
export type MergePatch<T, Variants = T> = T extends string | readonly unknown[]
  ? T
  : T extends object
    ? PatchOf<T, Exclude<Extract<Variants, object>, string | readonly unknown[]>>
    : T

/** A patch that leads to a `T`, from a stored object that may be any of `Before`. */
type PatchOf<T, Before> = Flat<
  { [K in keyof T]?: MergePatch<T[K], MemberOf<Before, K>> | Removal<T, K> } & Leaving<
    T,
    Exclude<KeysOf<Before>, keyof T>
  >
>

/** Moving to another variant of a union removes the keys of the one before. */
type Leaving<T, Keys extends PropertyKey> = string extends Keys
  ? // The keys of a record have no names, and an index signature covers the keys of `T` as well.
    Record<string, MergePatch<T[keyof T]> | null | undefined>
  : { [K in Keys]?: null }

/** `null`, where the key may be absent. */
type Removal<T, K extends keyof T> = Record<never, never> extends Pick<T, K> ? null : never
