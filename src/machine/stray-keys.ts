// The compiler looks for unknown keys in an argument, but not in what a callback returns. Each step
// here gives the keys of a value that its schema does not declare, or `never`.
import type { OpenObject } from '../schema/type.ts'
import type { KeysOf, MemberOf } from '../schema/values.ts'
import type { Mistake } from '../type-logic.ts'

/** Nothing if `Apply` returns only keys that the states `S` declare, and otherwise a refusal. */
export type NoStrayKeys<Apply, S> = Apply extends (...given: never) => infer Next
  ? Refuse<InStateData<Next, S>, 'from stateData, or declare it in the state'>
  : unknown

/** The same for the objects that a patch gives to the fields `F`. */
export type NoStrayKeysWithin<Patch, F> = Refuse<
  InFields<Patch, F>,
  'from the patch, or declare it in its field'
>

type Refuse<Stray, Remedy extends string> = [Stray] extends [never]
  ? unknown
  : Mistake<`Remove ${Stray & string} ${Remedy}`>

type InFields<Patch, F> = Patch extends unknown ? AtKey<Patch, F, keyof Patch & keyof F> : never

type InStateData<Next, S> = Next extends { state: keyof S; stateData: unknown }
  ? InState<Next['stateData'], S, Next['state']>
  : never

/** Where the state is one of several, the data must suit each. */
type InState<Data, S, State> = State extends keyof S ? InObject<Data, S[State]> : never

/** With a union of `Properties`, a key may be from any of them. */
type InObject<Given, Properties> = Given extends unknown
  ? AtKey<Given, Properties, keyof Given>
  : never

type AtKey<Given, Properties, Key extends keyof Given> =
  Key extends KeysOf<Properties>
    ? InValue<Given[Key], Containers<MemberOf<Properties, Key>>>
    : Stored<Key, Given[Key]>

/** An index signature, a method and the `key?: undefined` of a conditional's result store nothing. */
export type Stored<Key, Value> = string extends Key
  ? never
  : [Value] extends [undefined | ((...given: never) => unknown)]
    ? never
    : Key & string

/** The variants of a schema that can hold keys. */
type Containers<Schema> = Schema extends { anyOf: (infer Member)[] }
  ? Containers<Member>
  : Extract<Schema, { type: 'array' | 'object' }>

/** The schemas are asked first, so that a value of a generic type is looked at only if it must be. */
type InValue<Given, Schemas> = [Schemas] extends [never]
  ? never
  : true extends TakesAnyKey<Schemas>
    ? never
    : InContainer<Given, Schemas>

type TakesAnyKey<Schema> = Schema extends OpenObject | { properties: Record<string, never> }
  ? true
  : false

type InContainer<Given, Schemas> = unknown extends Given
  ? never
  : Given extends readonly (infer Item)[]
    ? InValue<Item, Containers<MemberOf<Extract<Schemas, { type: 'array' }>, 'items'>>>
    : Given extends string | number | boolean | null | undefined
      ? never
      : InObjectOrRecord<Given, Extract<Schemas, { type: 'object' }>>

/** A union of objects with records is let through. */
type InObjectOrRecord<Given, Schemas> = [Schemas] extends [{ properties: infer Properties }]
  ? InObject<Given, Properties>
  : [Schemas] extends [{ patternProperties: Record<string, infer Member> }]
    ? InValue<Given[keyof Given], Containers<Member>>
    : never
