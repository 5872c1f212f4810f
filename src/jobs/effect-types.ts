// The actions that an effect may lead to. It mirrors effects.ts.
import type { Stored } from '../machine/stray-keys.ts'
import type { Action } from '../resource/record.ts'
import type { KeysOf, MemberOf } from '../schema/values.ts'
import type { Mistake } from '../type-logic.ts'

/** The states that the write `Op` may leave a record in. */
export type StateAfter<Op, Actions, Initial, Any> = Op extends 'create'
  ? Initial
  : Actions[Op & keyof Actions] extends infer Known extends Action
    ? [Known] extends [never]
      ? Any
      : Known['to']
    : Any

type Part<Actions, Name, Key extends keyof Action> = Extract<
  Actions[Name & keyof Actions],
  Action
>[Key]

type StartingFrom<State, Actions, Name = keyof Actions> = Name extends unknown
  ? [State & Part<Actions, Name, 'from'>] extends [never]
    ? never
    : Name
  : never

/** The actions that can follow one of the writes `On`. */
export type Following<On, Actions, Initial, Any> = StartingFrom<
  StateAfter<Exclude<On, 'delete'>, Actions, Initial, Any>,
  Actions
>

/** Those of the writes `On` that the action `Name` cannot follow. */
type Barring<Name, On, Actions, Initial, Any> = On extends unknown
  ? [Name] extends [Following<On, Actions, Initial, Any>]
    ? never
    : On
  : never

/** One of the actions `Name`, with its input. */
export type Taken<Actions, Name> = Name extends unknown
  ? WithInput<Name, Part<Actions, Name, 'input'>>
  : never

type WithInput<Name, In> =
  Record<never, never> extends In
    ? { readonly action: Name; readonly input?: In }
    : { readonly action: Name; readonly input: In }

type CannotFollow<Name, On> = Mistake<
  [On] extends ['delete']
    ? 'No action can follow delete: the record is gone'
    : `After ${On & string}, the record is not in a state that ${Name & string} starts from`
>

/** The `otherwise` that names `Name`. It must suit every write that sets the effect off. */
export type Otherwise<Name, On, Actions, Initial, Any> = [Name] extends [keyof Actions]
  ? [Barring<Name, On, Actions, Initial, Any>] extends [never]
    ? Taken<Actions, Name>
    : CannotFollow<Name, Barring<Name, On, Actions, Initial, Any>>
  : NoSuchAction<Name>

/**
 * Any result at all. The actions are named so that an editor offers them, and so that the compiler
 * keeps `action: 'settle'` from widening to a string.
 */
export type Result<Actions> = OrPromised<
  // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- what a function with no `return` gives
  Taken<Actions, keyof Actions> | NonNullable<unknown> | null | undefined | void
>

type OrPromised<T> = T | PromiseLike<T>

/** Nothing if each action that `Run` returns is among the `Allowed`, with its input. */
export type ReturnsWhatFollows<Run, On, Actions, Allowed> = Run extends (
  ...given: never
) => infer Returned
  ? AllOf<Faults<Awaited<Returned>, On, Actions, Allowed>>
  : unknown

/** Faults are functions of what is asked for, so that a union of them asks for it all. */
type AllOf<Found> = [Found] extends [Fault<infer Asked>] ? Asked : never

type Fault<Asked> = (asked: Asked) => void

type Faults<Returned, On, Actions, Allowed> = unknown extends Returned
  ? never
  : Returned extends { readonly action?: infer Name }
    ? 'action' extends keyof Returned
      ? FaultOf<Returned, Exclude<Name, undefined>, On, Actions, Allowed>
      : never
    : never

type FaultOf<Returned, Name, On, Actions, Allowed> = unknown extends Name
  ? never
  : Name extends Allowed
    ? FaultOfInput<Returned, Name, Part<Actions, Name, 'input'>>
    : Name extends keyof Actions
      ? Fault<CannotFollow<Name, On>>
      : Fault<NoSuchAction<Name>>

type NoSuchAction<Name> = Mistake<
  string extends Name
    ? 'A result with an `action` asks for that action. Name it by a literal, or return nothing'
    : `${Name & string} is not an action that is defined before this effect`
>

type InputIn<Returned> = 'input' extends keyof Returned ? Returned['input'] : undefined

type FaultOfInput<Returned, Name, In> = [InputIn<Returned>] extends [
  In | (Record<never, never> extends In ? undefined : never),
]
  ? Remove<
      StrayKeys<Returned, { action: unknown; input: unknown }> | StrayKeys<InputIn<Returned>, In>,
      Name
    >
  : Fault<(...given: never) => OrPromised<{ readonly action: Name; readonly input: In }>>

type Remove<Key, Name> = Key extends string
  ? Fault<Mistake<`Remove ${Key}: ${Name & string} does not take it`>>
  : never

/** The compiler does not look for unknown keys in what a callback returns. This does, at any depth. */
type StrayKeys<Given, Wanted> = Given extends object ? StrayAt<Given, Wanted, keyof Given> : never

type StrayAt<Given, Wanted, Key extends keyof Given> =
  Key extends KeysOf<Wanted>
    ? StrayIn<Given[Key], Containers<MemberOf<Wanted, Key>>>
    : Stored<Key, Given[Key]>

/** `Wanted` is asked first, so that a generic value is looked at only if it must be. With no keys, it takes any. */
type StrayIn<Given, Wanted> = [KeysOf<Wanted>] extends [never]
  ? never
  : unknown extends Given
    ? never
    : Given extends readonly (infer Item)[]
      ? StrayIn<Item, Containers<Extract<Wanted, readonly unknown[]>[number]>>
      : StrayKeys<Exclude<Given, string>, Wanted>

/** An id is an object too, to the compiler. */
type Containers<Value> = Exclude<Extract<Value, object>, string>
