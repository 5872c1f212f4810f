import { Type as TypeBox } from '@sinclair/typebox'
import type * as T from '@sinclair/typebox'
import type { IdOf, Named } from '../id.ts'
import { nameOf } from '../resource/names.ts'
import type { If } from '../type-logic.ts'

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
export interface Creator {
  readonly 'x-creator': true
}
/** A string whose column is not `text`. */
export interface NotText<Format = 'date' | 'date-time' | 'uuid' | 'decimal'> {
  readonly format: Format
}
/** An object that may have keys besides those that it lists. */
export interface OpenObject {
  readonly additionalProperties: true | T.TSchema
}

// Named, so that a user's declaration file can spell them: TypeBox's optional mark has no name of its own.
export type AsCreateOnly<S> = S & CreateOnly
export type AsWriteOnly<S> = S & WriteOnly
export type AsServerSet<S> = S & ServerSet

export interface Ref<Name extends string> extends T.TSchema {
  readonly static: IdOf<Name>
}

type Rare = CreateOnly | WriteOnly | ServerSet | OpenObject
type Marking = T.SchemaOptions & (Defaulted | NotText | Rare)

/** Stands for the options where a call spells out its type arguments, so that none is inferred. */
type WithDefault = T.SchemaOptions & Defaulted

/** The marks that the options `O` amount to. The usual ones come first, as that is quicker to compile. */
export type MarksOf<O> = O extends Rare
  ? If<O, Defaulted, Defaulted> &
      (O extends NotText ? NotText<O['format']> : unknown) &
      If<O, CreateOnly, CreateOnly> &
      If<O, WriteOnly, WriteOnly> &
      If<O, ServerSet, ServerSet> &
      If<O, OpenObject, OpenObject>
  : O extends NotText
    ? If<O, Defaulted, Defaulted> & NotText<O['format']>
    : Defaulted

// TypeBox's types forget the options. These overloads keep those that a record's types depend on.
// prettier-ignore
interface MarkingBuilders {
  String<O extends T.StringOptions & Marking>(options: O): T.TString & MarksOf<O>
  Integer<O extends T.IntegerOptions & Marking>(options: O): T.TInteger & MarksOf<O>
  Number<O extends T.NumberOptions & Marking>(options: O): T.TNumber & MarksOf<O>
  Boolean<O extends Marking>(options: O): T.TBoolean & MarksOf<O>
  Unknown<O extends Marking>(options: O): T.TUnknown & MarksOf<O>
  Any<O extends Marking>(options: O): T.TAny & MarksOf<O>
  Literal<V extends T.TLiteralValue, O extends Marking = WithDefault>(value: V, options: O): T.TLiteral<V> & MarksOf<O>
  Array<S extends T.TSchema, O extends T.ArrayOptions & Marking = WithDefault>(items: S, options: O): T.TArray<S> & MarksOf<O>
  Object<P extends T.TProperties, O extends T.ObjectOptions & Marking = WithDefault>(properties: P, options: O): T.TObject<P> & MarksOf<O>
  Composite<S extends T.TSchema[], O extends T.ObjectOptions & Marking = WithDefault>(schemas: [...S], options: O): T.TComposite<S> & MarksOf<O>
  Partial<S extends T.TObject, O extends Marking = WithDefault>(object: S, options: O): T.TPartial<S> & MarksOf<O>
  Record<K extends T.TSchema, V extends T.TSchema, O extends T.ObjectOptions & Marking = WithDefault>(key: K, value: V, options: O): T.TRecordOrObject<K, V> & MarksOf<O>
  Union<S extends T.TSchema[], O extends Marking = WithDefault>(schemas: [...S], options: O): T.TUnion<S> & MarksOf<O>
  Enum<V extends T.TEnumValue, E extends Record<T.TEnumKey, V>, O extends Marking = WithDefault>(item: E, options: O): T.TEnum<E> & MarksOf<O>
}

/** TypeBox's schema builder. */
export const Type = TypeBox as MarkingBuilders & typeof TypeBox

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
  options: RefOptions = {},
): Ref<Name> {
  const resource = nameOf(target, 'ref')
  const { onDelete = 'restrict', description = `The id of one of ${resource}.` } = options
  const reference = { resource, onDelete }
  // The brand exists only for the compiler; at run time the id is a UUID.
  return TypeBox.String({ format: 'uuid', description, 'x-reference': reference }) as never
}

/** The user who created the record. The server fills it in, for good. */
export function creator(): Ref<'users'> & ServerSet & Creator {
  const user = ref({ name: 'users' }, { description: 'The user who created it.' })
  return { ...serverSet(user), 'x-creator': true }
}
