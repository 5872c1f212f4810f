// What a read may ask for.
import type { InvalidRecord } from '../machine/invalid-record.ts'
import type { AnyResource, Read } from '../resource/record.ts'
import type { Mistake } from '../type-logic.ts'
import type { Sortable, ValuesOf } from './field-types.ts'
import type {
  Alone,
  Below,
  ChildrenOf,
  Depth,
  InSight,
  OutOfSight,
  Referred,
  Sight,
} from './relation-types.ts'
import type { Where } from './where-types.ts'

/** Which records. All conditions must hold. */
export interface Selection<R extends AnyResource, V extends Sight = Alone> {
  readonly where?: Where<R, V>
  /** Searches the `searchable` fields, as typed into a search box. */
  readonly q?: string
  /** The records assigned to the user, in place of those the user owns. */
  readonly assigned?: boolean
}

export interface StreamOptions<R extends AnyResource, V extends Sight = Alone> extends Selection<
  R,
  V
> {
  /** The default is `['-created']`. */
  readonly sort?: readonly `${'' | '-'}${Sortable<R>}`[]
}

/** For a page of whole records. `include` and `fields` are in `ListQuery`, as they change its type. */
export interface ListOptions<R extends AnyResource, V extends Sight = Alone> extends StreamOptions<
  R,
  V
> {
  readonly limit?: number
  /** The `next` of the page before. */
  readonly cursor?: string | null
  /** How many records to pass over, for page numbers. Not with `cursor`. */
  readonly offset?: number
  /** Adds `total` to the page. */
  readonly count?: boolean
}

/** What to give of each record. */
export interface Shape<R extends AnyResource, V extends Sight = Alone, Level extends Depth = 3> {
  /** Only these, with the envelope and `state`. */
  readonly fields?: readonly (keyof Read<R>)[]
  /** Parents and users by their field, children by their resource, `_actions` and `_jobs`. */
  readonly include?: Level extends 0
    ? Mistake<'An include nests at most three deep'>
    : Includes<`${Includable<R, V> & string}`, R, V, Below<Level>>
}

export interface ListQuery<R extends AnyResource, V extends Sight = Alone>
  extends ListOptions<R, V>, Shape<R, V> {}

export interface StreamQuery<R extends AnyResource, V extends Sight>
  extends StreamOptions<R, V>, Shape<R, V> {}

export interface ChildrenQuery<R extends AnyResource, V extends Sight, Level extends Depth>
  extends Pick<ListOptions<R, V>, 'where' | 'sort' | 'limit'>, Shape<R, V, Level> {}

/** What a field's `Value` refers to. Only users may be in a list. */
export type FarEnd<Value> = Value extends readonly (infer Item)[] ? Referred<Item> : Referred<Value>

type Referring<Values> = {
  [K in keyof Values]-?: [FarEnd<Values[K]>] extends [never] ? never : K
}[keyof Values]

type Includable<R extends AnyResource, V extends Sight> =
  Referring<ValuesOf<R>> | keyof ChildrenOf<R, V> | '_actions' | '_jobs'

/** An `include`. Its `Names` come first, so that an error lists them. */
export type Includes<
  Names extends PropertyKey,
  R extends AnyResource,
  V extends Sight,
  Level extends Depth,
> = {
  readonly [K in Names]?: K extends keyof ChildrenOf<R, V>
    ? boolean | ChildrenQuery<Extract<ChildrenOf<R, V>[K], AnyResource>, V, Level>
    : K extends keyof ValuesOf<R>
      ? ParentQuery<FarEnd<ValuesOf<R>[K]>, V, Level>
      : boolean
}

type ParentQuery<Name, V extends Sight, Level extends Depth> = Name extends 'users'
  ? boolean
  : [InSight<V, Name>] extends [never]
    ? Mistake<OutOfSight>
    : boolean | Shape<InSight<V, Name>, V, Level>

export interface Page<T> {
  readonly items: T[]
  readonly next: string | null
  readonly total?: number
  /** The rows of this page that fit no state, if there are any. */
  readonly invalid?: InvalidRecord[]
}
