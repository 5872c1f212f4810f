// Where a caller's relations may lead: to whatever has a store in that caller's transaction.
import type { AccessOf, AnyResource, Resources } from '../resource/record.ts'
import type { Reach, WhoIs } from './caller-types.ts'
import type { Service, Visitor } from './principals.ts'
import type { ForVisitors, OpenStates, ShownTo } from './visitor-types.ts'

/** The sight of a user or the service. */
export interface SeenBy<As, All extends Resources> {
  readonly resources: Reached<All[number], Reach<As>>
  readonly actor: Actor<WhoIs<As>>
}

type Actor<Who> = Who extends Service ? 'service' : Who extends Visitor ? 'visitor' : 'user'

type Reached<R, Kinds> = R extends AnyResource
  ? [AccessOf<R>['ownedBy'] & Kinds] extends [never]
    ? never
    : R
  : never

/** The sight of one who may be a visitor: the open resources. */
export interface OpenTo<As, All extends Resources> {
  readonly resources: Extract<EachOpened<All[number], All[number], As>, AnyResource>
  readonly actor: Actor<WhoIs<As>>
}

type EachOpened<R, Others, As> = R extends AnyResource
  ? ForVisitors<R, OpenStates<R, Others>, As, ShownTo<As, R, OpenStates<R, Others>>>
  : never
