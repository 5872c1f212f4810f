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
type Following<On, Actions, Initial, Any> = StartingFrom<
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
type Taken<Actions, Name> = Name extends unknown
  ? WithInput<Name, Part<Actions, Name, 'input'>>
  : never

type WithInput<Name, In> =
  Record<never, never> extends In
    ? { readonly action: Name; readonly input?: OrEmpty<In, Name> }
    : { readonly action: Name; readonly input: In }

/** To the compiler, `{}` is any value at all. */
type OrEmpty<In, Name> = [keyof In] extends [never]
  ? Readonly<Record<string, TakesNoInput<Name> | undefined>>
  : In

type TakesNoInput<Name> = Mistake<`${Name & string} takes no input`>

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
 * keeps `'settle'` from widening to a string.
 */
export type Result<Actions> = OrPromised<
  // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- what a function with no `return` gives
  Naming<Actions> | NonNullable<unknown> | null | undefined | void
>

type Naming<Actions, Name = keyof Actions> = Taken<Actions, Name> | Name | Record<string, Name>

type OrPromised<T> = T | PromiseLike<T>

/** Nothing if each action that `Run` returns can follow the writes `On`, and has its input. */
export type ReturnsWhatFollows<Run, On, Actions, Initial, Any> = Run extends (
  ...given: never
) => infer Returned
  ? AnyOf<Faults<Awaited<Returned>, On, Actions, Following<On, Actions, Initial, Any>>>
  : unknown

/** Each fault is a type that `run` does not have. As an intersection, two of them would be a mute `never`. */
type AnyOf<Found> = [Found] extends [never] ? unknown : Found

type Faults<Returned, On, Actions, Allowed> = unknown extends Returned
  ? never
  : Returned extends string
    ? Returned extends keyof Actions
      ? Mistake<`To take that action, return { action: '${Returned}' }`>
      : never
    : Returned extends object
      ? [ActionIn<Returned>] extends [never]
        ? NearMiss<Returned, keyof Actions>
        : FaultOf<Returned, ActionIn<Returned>, On, Actions, Allowed>
      : never

type ActionIn<Returned> = 'action' extends keyof Returned
  ? Exclude<Returned['action'], undefined>
  : never

/** A result with no `action` is let go, and its record stays where it is. These were surely meant to move it. */
type NearMiss<Returned, Names> = Returned extends readonly (infer Item)[]
  ? Item extends { readonly action: unknown }
    ? IfOnly<Item, 'action' | 'input', 'An effect leads to one action. Return it, and not a list'>
    : never
  : | IfOnly<
        Returned,
        'input' | KeysHolding<Returned, Names>,
        'Name the action under the key `action`'
      >
    | (Returned extends { readonly stateData: object }
        ? IfOnly<
            Returned,
            'state' | 'stateData',
            'An effect moves its record by an action. Return { action, input }'
          >
        : never)

/** A fault if `Value` holds something, and only under those `Keys`. */
type IfOnly<Value, Keys, Remedy extends string, Used = KeysInUse<Value>> = [Used] extends [never]
  ? never
  : [Used] extends [Keys]
    ? Mistake<Remedy>
    : never

type KeysInUse<Value> = {
  [Key in keyof Value]-?: unknown extends Value[Key] ? Key : Stored<Key, Value[Key]>
}[keyof Value]

type KeysHolding<Value, Names> = {
  [Key in keyof Value]: unknown extends Value[Key] ? never : Value[Key] extends Names ? Key : never
}[keyof Value]

type FaultOf<Returned, Name, On, Actions, Allowed> = unknown extends Name
  ? never
  : Name extends Allowed
    ? FaultOfInput<Returned, Name, Part<Actions, Name, 'input'>>
    : Name extends keyof Actions
      ? CannotFollow<Name, On>
      : NoSuchAction<Name>

type NoSuchAction<Name> = Mistake<
  Name extends string
    ? string extends Name
      ? NotALiteral
      : `${Name} is not an action that is defined before this effect`
    : NotALiteral
>

type NotALiteral =
  'An `action` asks for that action. Name one by a literal, with `as const` if need be, or leave it out'

type InputIn<Returned> = 'input' extends keyof Returned ? Returned['input'] : undefined

type FaultOfInput<Returned, Name, In> = [InputIn<Returned>] extends [
  OrEmpty<In, Name> | (Record<never, never> extends In ? undefined : never),
]
  ? Remove<
      StrayKeys<Returned, { action: unknown; input: unknown }> | StrayKeys<InputIn<Returned>, In>,
      Name
    >
  : Instead<InputIn<Returned>, Name, In>

/** What to ask for when the input does not fit. Only the compiler's own words can say where. */
type Instead<Given, Name, In> = [keyof In] extends [never]
  ? TakesNoInput<Name>
  : [Given] extends [undefined]
    ? Mistake<`Add \`input\`: ${Name & string} needs it`>
    : (...given: never) => OrPromised<{ readonly action: Name; readonly input: In }>

type Remove<Key, Name> = Key extends string
  ? Mistake<`Remove ${Key}: ${Name & string} does not take it`>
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
