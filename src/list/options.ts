import type { Static } from '@sinclair/typebox'
import type { InvalidRecord } from '../machine/invalid-record.ts'
import type { AnyResource, Envelope, FieldsOf, ReadableKey, StateOf } from '../resource/record.ts'

type Scalar = string | number | boolean

interface Comparison<T> {
  readonly eq?: T
  readonly ne?: T
  readonly lt?: T
  readonly lte?: T
  readonly gt?: T
  readonly gte?: T
  readonly in?: readonly T[]
  /** A substring, in any letter case. */
  readonly contains?: string extends T ? string : never
  readonly null?: boolean
}

type Filter<T> = [T] extends [Scalar]
  ? T | Comparison<T>
  : [T] extends [readonly (infer Item extends Scalar)[]]
    ? { readonly contains?: Item; readonly null?: boolean }
    : { readonly null?: boolean }

/** The value of each field that a list can see. Write-only fields are not among them. */
type Queryable<R extends AnyResource> = Envelope<R['name']> & {
  [K in ReadableKey<FieldsOf<R>>]: NonNullable<Static<FieldsOf<R>[K]>>
} & ([StateOf<R>] extends [never] ? unknown : { state: StateOf<R> })

type SortKey<Values> = {
  [K in keyof Values & string]: Values[K] extends Scalar ? K | `-${K}` : never
}[keyof Values & string]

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
  readonly sort?: readonly SortKey<Queryable<R>>[]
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
