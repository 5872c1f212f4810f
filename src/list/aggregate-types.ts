// What an aggregate may ask for, and the groups that it then gives. It mirrors aggregate.ts.
import type { Static, TSchema } from '@sinclair/typebox'
import type { AnyResource, Read } from '../resource/record.ts'
import type { FormatOf, KindOf } from '../schema/kinds.ts'
import type { Flat } from '../schema/values.ts'
import type { QueryableName, SchemaOf, Sortable } from './field-types.ts'
import type { Selection } from './options.ts'
import type { Alone, Sight } from './relation-types.ts'
import type { Holds, MayHold, Option } from './result-types.ts'
import type { Passing } from './where-types.ts'

export interface AggregateOptions<R extends AnyResource, V extends Sight = Alone> extends Selection<
  R,
  V
> {
  /** A list groups by its items. A time groups by its period, as in `created:month`. */
  readonly by?: readonly Groupable<R, QueryableName<R>>[]
  readonly sum?: readonly Numeric<R, QueryableName<R>>[]
  readonly avg?: readonly Numeric<R, QueryableName<R>>[]
  readonly min?: readonly `${Sortable<R>}`[]
  readonly max?: readonly `${Sortable<R>}`[]
  /** Where a period starts, such as `Europe/Berlin`. The default is UTC. */
  readonly timeZone?: string
  /** The most groups. The default is 100. */
  readonly limit?: number
}

type Period = 'day' | 'week' | 'month' | 'quarter' | 'year'

type PeriodsOf<Format> = Format extends 'date-time'
  ? Period | 'hour'
  : Format extends 'date'
    ? Period
    : never

type Groupable<R extends AnyResource, Name> = Name extends string
  ? 'json' extends KindOf<SchemaOf<R, Name>>
    ? never
    : Name | `${Name}:${PeriodsOf<FormatOf<SchemaOf<R, Name>>>}`
  : never

type Numeric<R extends AnyResource, Name> = Name extends string
  ? KindOf<SchemaOf<R, Name>> extends 'scalar'
    ? ValueOf<R, Name> extends number
      ? Name
      : 'decimal' extends FormatOf<SchemaOf<R, Name>>
        ? Name
        : never
    : never
  : never

type ValueOf<R extends AnyResource, Name> = Exclude<
  Static<Extract<SchemaOf<R, Name>, TSchema>>,
  null
>

/** The largest count first. */
export interface Groups<Group> {
  readonly groups: Group[]
  /** Whether some were left out. */
  readonly more: boolean
}

/** One group, by the options `O`. */
export type GroupOf<R extends AnyResource, O> = unknown extends O
  ? { readonly by: object; readonly count: number }
  : O extends unknown
    ? Flat<
        {
          readonly by: Keys<R, Option<O, 'by'>, Option<O, 'where'>>
          readonly count: number
        } & Measure<R, O, 'sum'> &
          Measure<R, O, 'avg'> &
          Measure<R, O, 'min'> &
          Measure<R, O, 'max'>
      >
    : never

type Bare<Name> = Name extends `${infer Field}:${string}` ? Field : Name

/** Of `Values`, those that are `Sure` to have been asked for, and optionally the rest. */
type Asked<Values, Sure> = Flat<Pick<Values, keyof Values & Sure> & Partial<Values>>

type Keys<R extends AnyResource, List, W> = List extends unknown
  ? Asked<{ readonly [K in Bare<MayHold<List>> & string]: Key<R, K, W> }, Bare<Holds<List>>>
  : never

/** A list gives one of its items. What may be unset is `null`, as state data is in other states. */
type Key<R extends AnyResource, Name, W, Value = ValueOf<R, Name>> = Name extends 'state'
  ? Value & Passing<W, Value>
  : Value extends readonly (infer Item)[]
    ? Item
    : Value | (Read<R> extends Record<Name & string, NonNullable<unknown>> ? never : null)

/** A sum of decimals is text, and only a sum has a value where there are no rows. */
interface Measures<Value> {
  readonly sum: Value extends number ? number : string
  readonly avg: this['sum'] | null
  readonly min: Value | null
  readonly max: Value | null
}

type Measured<
  R extends AnyResource,
  List,
  Kind extends keyof Measures<unknown>,
> = List extends readonly unknown[]
  ? Asked<{ readonly [K in List[number] & string]: Measures<ValueOf<R, K>>[Kind] }, Holds<List>>
  : never

/** It is there only if its list is not empty. */
type Measure<
  R extends AnyResource,
  O,
  Kind extends keyof Measures<unknown>,
  List = Option<O, Kind>,
> = [MayHold<List>] extends [never]
  ? unknown
  : [List] extends [readonly [unknown, ...unknown[]]]
    ? { readonly [K in Kind]: Measured<R, List, Kind> }
    : { readonly [K in Kind]?: Measured<R, List, Kind> }
