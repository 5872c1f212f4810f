import type { OwnerKind } from '../access/rule.ts'
import type { IdOf, UserId } from '../id.ts'
import { modelOf } from '../resource/define.ts'
import type {
  AccessOf,
  Action,
  ActionsOf,
  AnyResource,
  Read,
  ReadIn,
  Resources,
} from '../resource/record.ts'
import { typesOf } from './types.ts'

/** Something that happened to a record. `record` is as it was afterwards, or when it was deleted. */
export interface Happened<Type extends string, Name extends string, Record> {
  /** Also a cursor: the feed goes on from it. */
  readonly id: string
  readonly type: Type
  readonly recordId: IdOf<Name>
  readonly actor: UserId
  readonly at: string
  readonly record: Record
}

type Actions<R extends AnyResource> = keyof ActionsOf<R> & string

type ActionEvent<R extends AnyResource> = {
  [A in Actions<R>]: ActionsOf<R>[A] extends Action<string, infer To extends string>
    ? Happened<`${R['name']}.action.${A}`, R['name'], ReadIn<R, To>>
    : never
}[Actions<R>]

/** The events of one resource, or of each in a union. */
export type EventOf<R extends AnyResource> = R extends unknown
  ? | Happened<`${R['name']}.created`, R['name'], ReadIn<R, R['~types']['initial']>>
    | Happened<`${R['name']}.updated`, R['name'], Read<R>>
    | Happened<`${R['name']}.deleted`, R['name'], Read<R>>
    | ActionEvent<R>
  : never

/** `a.b.c`, `a.b` and `a`. */
type Prefix<Type> = Type extends `${infer Head}.${infer Rest}`
  ? Head | `${Head}.${Prefix<Rest>}`
  : Type & string

type NameIfOwnedBy<R extends AnyResource, Kind> = R extends unknown
  ? [Kind & AccessOf<R>['ownedBy']] extends [never]
    ? never
    : R['name']
  : never

/** The events in the feed of one kind of owner. */
type EventIn<All extends Resources, Kind> = Extract<
  EventOf<All[number]>,
  { type: `${NameIfOwnedBy<All[number], Kind>}.${string}` }
>

type TypeIn<All extends Resources, Kind> = Prefix<EventIn<All, Kind>['type']>

type Under<All extends Resources, Kind, P extends string> = Extract<
  EventIn<All, Kind>,
  { type: P | `${P}.${string}` }
>

export interface FeedOptions<Type> {
  /** An event's `id` or a page's `next`. Without it, the feed starts at the oldest kept event. */
  readonly after?: string | undefined
  /** A resource, a kind or an action: `orders`, `orders.action`, `orders.action.pay`. */
  readonly type?: Type
}

/** The events of one owner's records. */
export interface Feed<All extends Resources, Kind extends OwnerKind = 'user'> {
  /** `next` is always the cursor to go on from, even when there is nothing yet. */
  readonly list: <P extends TypeIn<All, Kind> = TypeIn<All, Kind>>(
    options?: FeedOptions<P> & { readonly limit?: number },
  ) => Promise<{ items: Under<All, Kind, P>[]; next: string }>
  /** Every event, once and in order, until `signal` aborts. It waits out a lost connection. */
  readonly follow: <P extends TypeIn<All, Kind> = TypeIn<All, Kind>>(
    options?: FeedOptions<P> & { readonly signal?: AbortSignal },
  ) => AsyncIterable<Under<All, Kind, P>>
}

export interface EventTypes<Name extends string, A extends string> {
  readonly created: `${Name}.created`
  readonly updated: `${Name}.updated`
  readonly deleted: `${Name}.deleted`
  readonly action: { readonly [K in A]: `${Name}.action.${K}` }
}

/** Builds an event's type by its path: `eventTypes(orders).action.pay`. */
export function eventTypes<R extends AnyResource>(resource: R): EventTypes<R['name'], Actions<R>> {
  return typesOf(modelOf(resource)) as never // The same definition, seen through its types.
}
