import type { Static, TSchema } from '@sinclair/typebox'
import type { IdOf } from '../id.ts'
import type { InvalidRecord } from '../machine/invalid-record.ts'
import type {
  AnyResource,
  Envelope,
  FieldsOf,
  OwnerOf,
  ReadableKey,
  StateOf,
} from '../resource/record.ts'
import type { KindOf } from '../schema/kinds.ts'
import type { NotText } from '../schema/type.ts'
import type { Mistake } from '../type-logic.ts'

interface Presence {
  readonly null?: boolean
}

interface Ordering<T> extends Presence {
  readonly eq?: T
  readonly ne?: T
  readonly lt?: T
  readonly lte?: T
  readonly gt?: T
  readonly gte?: T
  readonly in?: readonly T[]
}

interface Comparison<T> extends Ordering<T> {
  readonly contains?: Mistake<'Only text has contains. Use eq, in, or a range such as gte and lt'>
}

interface TextComparison extends Ordering<string> {
  /** A substring, in any letter case. */
  readonly contains?: string
}

interface Membership<Item> extends Presence {
  readonly contains?: Item
}

/** Stands in for the schema of a field that the server sets. */
interface ServerField<Value> extends TSchema {
  readonly format: NotText['format']
  readonly static: Value
}

type Filter<S> = S extends TSchema ? FilterOf<KindOf<S>, Exclude<Static<S>, null>> : never

type FilterOf<Kind, Value> = Kind extends 'json'
  ? Presence
  : Kind extends 'list'
    ? Membership<Value[number & keyof Value]>
    : Value | ([Kind, string] extends ['text', Value] ? TextComparison : Comparison<Value>)

interface ServerFields<R extends AnyResource> {
  id: ServerField<IdOf<R['name']>>
  owner: ServerField<OwnerOf<R>>
  created: ServerField<string>
  modified: ServerField<string>
  version: ServerField<number>
}

/** The schema of each field that a list can see. Write-only fields are not among them. */
type Queryable<R extends AnyResource> = ServerFields<R> &
  Pick<FieldsOf<R>, ReadableKey<FieldsOf<R>>> &
  ([StateOf<R>] extends [never] ? unknown : { state: ServerField<StateOf<R>> })

/** Lists, objects and unions have no order. */
type Sortable<R extends AnyResource> =
  | keyof Envelope
  | Ordered<FieldsOf<R>, ReadableKey<FieldsOf<R>>>
  | ([StateOf<R>] extends [never] ? never : 'state')

type Ordered<F, Name> = Name extends keyof F & string
  ? KindOf<F[Name]> extends 'text' | 'scalar'
    ? Name
    : never
  : never

/** Which records. All conditions must hold. */
export interface Selection<R extends AnyResource> {
  readonly where?: { readonly [K in keyof Queryable<R>]?: Filter<Queryable<R>[K]> }
  /** Searches the `searchable` fields, as typed into a search box. */
  readonly q?: string
  /** The records assigned to the user, in place of those the user owns. */
  readonly assigned?: boolean
}

export interface ListOptions<R extends AnyResource> extends Selection<R> {
  /** The default is `['-created']`. */
  readonly sort?: readonly `${'' | '-'}${Sortable<R>}`[]
  readonly limit?: number
  /** The `next` of the page before. */
  readonly cursor?: string | null
  /** Adds `total` to the page. */
  readonly count?: boolean
}

export interface Page<T> {
  readonly items: T[]
  readonly next: string | null
  readonly total?: number
  /** The rows of this page that fit no state, if there are any. */
  readonly invalid?: InvalidRecord[]
}
