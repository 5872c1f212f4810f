// What a definition may say of an effect. It mirrors effects.ts.
import type { Granted } from '../capability.ts'
import type { OneOrMore } from '../json.ts'
import type { Attempt } from '../resource/model.ts'
import type { Mistake } from '../type-logic.ts'
import type { Duration } from './duration.ts'
import type { Result } from './follow-up-types.ts'

export interface EffectOptions<On, Needs> {
  readonly on: OneOrMore<On>
  /** What `run` is handed. Each call to a store is a transaction of its own. */
  readonly needs?: Needs
  /** How many may fail. The default is 20. */
  readonly attempts?: number
  /** For each attempt. The default is 30 seconds. */
  readonly timeout?: Duration
}

export type EffectRun<Needs, Current, Actions> = (
  granted: Handed<Needs>,
  record: Current,
  attempt: Attempt,
) => Result<Actions>

/** With no `needs`, whoever uses it has most likely taken it for the record. */
type Handed<Needs> = Granted<Needs> &
  (Needs extends readonly []
    ? Mistake<'This holds only what `needs` declares. The record is the second argument'>
    : unknown)
