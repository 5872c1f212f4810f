import { Type as TypeBox } from '@sinclair/typebox'
import type * as T from '@sinclair/typebox'
import type { IdOf, Named } from '../id.ts'

/** Field names and their schemas. */
export type Fields = Readonly<Record<string, T.TSchema>>

export interface Defaulted {
  readonly default: NonNullable<unknown> | null
}
export interface CreateOnly {
  readonly 'x-createOnly': true
}
export interface WriteOnly {
  readonly writeOnly: true
}
export interface ServerSet {
  readonly readOnly: true
}

// Named, so that a user's declaration file can spell them: TypeBox's optional mark has no name of its own.
export type AsCreateOnly<S> = S & CreateOnly
export type AsWriteOnly<S> = S & WriteOnly
export type AsServerSet<S> = S & ServerSet

export interface Ref<Name extends string> extends T.TSchema {
  readonly static: IdOf<Name>
}

// TypeBox's types forget a `default`. These overloads keep it, so `Create` can make the field optional.
// prettier-ignore
interface DefaultingBuilders {
  String(options: T.StringOptions & { default: string }): T.TString & Defaulted
  Integer(options: T.IntegerOptions & { default: number }): T.TInteger & Defaulted
  Number(options: T.NumberOptions & { default: number }): T.TNumber & Defaulted
  Boolean(options: T.SchemaOptions & { default: boolean }): T.TBoolean & Defaulted
  Unknown(options: T.SchemaOptions & Defaulted): T.TUnknown & Defaulted
  Array<S extends T.TSchema>(items: S, options: T.ArrayOptions & Defaulted): T.TArray<S> & Defaulted
  Object<P extends T.TProperties>(properties: P, options: T.ObjectOptions & Defaulted): T.TObject<P> & Defaulted
  Record<K extends T.TSchema, V extends T.TSchema>(key: K, value: V, options: T.ObjectOptions & Defaulted): T.TRecordOrObject<K, V> & Defaulted
  Union<S extends T.TSchema[]>(schemas: [...S], options: T.SchemaOptions & Defaulted): T.TUnion<S> & Defaulted
  Enum<V extends T.TEnumValue, E extends Record<T.TEnumKey, V>>(item: E, options: T.SchemaOptions & Defaulted): T.TEnum<E> & Defaulted
}

/** TypeBox's schema builder. */
export const Type = TypeBox as DefaultingBuilders & typeof TypeBox

/** Given at creation and never changed. */
export function createOnly<S extends T.TSchema>(schema: S): AsCreateOnly<S> {
  return { ...schema, 'x-createOnly': true }
}

/** Accepted and stored, but never read back, filtered on, exported or logged. */
export function writeOnly<S extends T.TSchema>(schema: S): AsWriteOnly<S> {
  return { ...schema, writeOnly: true }
}

/** Readable, but written only by your own code, through a store's `set`. */
export function serverSet<S extends T.TSchema>(schema: S): AsServerSet<S> {
  return { ...schema, readOnly: true }
}

export interface RefOptions {
  /** What deleting the target does to the records that refer to it. The default is `restrict`. */
  readonly onDelete?: 'restrict' | 'cascade'
  readonly description?: string
}

/** The id of another record of the same owner. A resource refers to itself as `ref({ name })`. */
export function ref<const Name extends string>(
  target: Named<Name>,
  { onDelete = 'restrict', description = `The id of one of ${target.name}.` }: RefOptions = {},
): Ref<Name> {
  const reference = { resource: target.name, onDelete }
  // The brand exists only for the compiler; at run time the id is a UUID.
  return TypeBox.String({ format: 'uuid', description, 'x-reference': reference }) as never
}
