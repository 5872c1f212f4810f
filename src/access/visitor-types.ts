// A resource as a visitor sees it. It mirrors `isOpen` in across.ts.
import type { IdOf } from '../id.ts'
import type { AccessOf, AnyResource, FieldsOf, StateOf } from '../resource/record.ts'
import type { OutOfReach, Reach, Unreached, WhoIs } from './caller-types.ts'
import type { Visitor } from './principals.ts'
import type { Opening } from './rule-types.ts'

/** `R`, with only the states `In`. */
export interface Opened<R extends AnyResource, In> {
  readonly name: R['name']
  readonly '~types': Omit<R['~types'], 'states'> & {
    readonly states: Pick<R['~types']['states'], In & StateOf<R>>
  }
}

/** One who may be a visitor gets one store, with a visitor's reach: a union of two could not be called. */
export type AtLeast<Who> = Visitor extends Who ? Visitor : Who

/** `R` as it may come to `As`. One who may also be a user may get any state. */
export type ShownTo<As, R extends AnyResource, Open> = [WhoIs<As>] extends [Visitor]
  ? Opened<R, Open>
  : R

/** `Store` if `R` has `Open` states and is in the reach of the visitor `As`. */
export type ForVisitors<R extends AnyResource, Open, As, Store> = [Open] extends [never]
  ? OutOfReach<"These records are closed to visitors. Read as a user, or open them to 'anyone'">
  : RuledKind<R> extends Reach<As>
    ? Store
    : Unreached<RuledKind<R>>

/** The states of `R` that are open: `string` for all, and `never` if no record is. */
export type OpenStates<R extends AnyResource, Others> = R extends unknown
  ? StatesOpenedBy<AccessOf<R>['open'], R, Exclude<Others, { name: R['name'] }>>
  : never

// Each step leaves its resource out of `Others`, so a circle of `through` ends.
type StatesOpenedBy<Each, R extends AnyResource, Others> =
  Each extends Opening<infer State, infer Who>
    ? Who extends { through: infer Field extends string }
      ? [OpenStates<Parent<Others, FieldsOf<R>[Field]['static'], RuledKind<R>>, Others>] extends [
          never,
        ]
        ? never
        : State
      : State
    : never

type RuledKind<R extends AnyResource> = Exclude<AccessOf<R>['ownedBy'], 'user'>

/** The resource that has such an `Id`, if its owner is of the same `Kind`. */
type Parent<Each, Id, Kind> = Each extends AnyResource
  ? IdOf<Each['name']> extends Id
    ? Kind extends AccessOf<Each>['ownedBy']
      ? Each
      : never
    : never
  : never
