// What a definition may say of time. It mirrors timers.ts.
import type { Fields } from '../schema/type.ts'
import type { Omissible } from '../schema/values.ts'
import type { Mistake } from '../type-logic.ts'
import type { Duration } from './duration.ts'

/** An action's `after`. `At` is its `at`, and unknown if it has none. */
export type After<In extends Fields, At> = undefined extends At
  ? UnlessInputIsNeeded<In, Duration>
  : Mistake<'An action has `after` or `at`, and not both'>

export type MomentOf<Current> = (record: Current) => Date | string | null | undefined

export type UnlessInputIsNeeded<In extends Fields, Then> =
  keyof In extends Omissible<In>
    ? Then
    : Mistake<`A timer has no input to give. Make ${Exclude<keyof In, Omissible<In>> & string} optional, or give it a default`>

export type DeleteAfter<S, Deletable> = [keyof S] extends [never]
  ? Mistake<'deleteAfter is by state, so it needs states. One is enough'>
  : DurationByState<S, Deletable>

type DurationByState<S, Deletable> = {
  readonly [K in keyof S]?: Deletable extends readonly (infer State)[]
    ? K extends State
      ? Duration
      : Mistake<`Add ${K & string} to deletable`>
    : Duration
}
