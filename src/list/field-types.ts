// What a read can filter, sort and group on. It mirrors fields.ts.
import type { TSchema } from '@sinclair/typebox'
import type { IdOf } from '../id.ts'
import type { DataName } from '../resource/key-types.ts'
import type { AnyResource, FieldsOf, OwnerOf, StateOf } from '../resource/record.ts'
import type { KindOf } from '../schema/kinds.ts'
import type { WriteOnly } from '../schema/type.ts'
import type { MemberOf, Output } from '../schema/values.ts'

/** Stands in for the schema of a field that the server sets. */
interface ServerField<Value, Format = 'uuid'> extends TSchema {
  readonly format: Format
  readonly static: Value
}

interface ServerFields<R extends AnyResource> {
  id: ServerField<IdOf<R['name']>>
  owner: ServerField<OwnerOf<R>>
  created: ServerField<string, 'date-time'>
  modified: ServerField<string, 'date-time'>
  version: ServerField<number>
  state: ServerField<StateOf<R>>
}

/** A record's readable fields. */
export type ValuesOf<R extends AnyResource> = Output<FieldsOf<R>, WriteOnly>

/** The names that a record has by itself, and not from its fields. */
export type ServerName<R extends AnyResource> =
  | 'id'
  | 'owner'
  | 'created'
  | 'modified'
  | 'version'
  | ([StateOf<R>] extends [never] ? never : 'state')

/** The readable fields and the keys of state data. */
export type DeclaredName<R extends AnyResource> =
  keyof ValuesOf<R> | DataName<R['~types']['states']>

export type QueryableName<R extends AnyResource> = ServerName<R> | DeclaredName<R>

/** The schema that goes by `Name`. For state data, that of each state which has the key. */
export type SchemaOf<R extends AnyResource, Name> = Name extends keyof ServerFields<R>
  ? ServerFields<R>[Name]
  : Name extends `stateData.${infer Key}`
    ? MemberOf<R['~types']['states'][StateOf<R>], Key>
    : FieldsOf<R>[Name & string]

/** Lists, objects and unions have no order. */
export type Sortable<R extends AnyResource> =
  | ServerName<R>
  | Ordered<FieldsOf<R>, keyof ValuesOf<R> & string>
  | OrderedData<R['~types']['states']>

// The plain scalars come first, as that is quicker to compile.
type Ordered<F, Name extends keyof F> = Name extends string
  ? F[Name] extends { type: 'string' | 'integer' | 'number' | 'boolean' }
    ? Name
    : KindOf<F[Name]> extends 'text' | 'scalar'
      ? Name
      : never
  : never

type OrderedData<States> = `stateData.${OrderedIn<States[keyof States]>}`
type OrderedIn<Data> = Data extends unknown ? Ordered<Data, keyof Data> : never
