// What the compiler knows of a field's column. It mirrors `kind` and `list` in field.ts.
import type { Static, TSchema } from '@sinclair/typebox'
import type { Fields, NotText } from './type.ts'

type Null = { readonly type: 'null' }

/** The schemas that a union is made of, without null. Any other schema is its own one variant. */
type Variants<S> = S extends { anyOf: (infer Member)[] } ? Variants<Member> : Exclude<S, Null>

/** Whether a schema, or its items, is a union of more than choices or one nullable schema. */
type IsMixed<S> = S extends { anyOf: infer Members extends [unknown, ...unknown[]] }
  ? Members extends [infer Only] | [infer Only, Null]
    ? IsMixed<Only>
    : Members extends [Null, infer Only]
      ? IsMixed<Only>
      : [Variants<S>] extends [{ const: unknown }]
        ? false
        : true
  : S extends { items: infer Item }
    ? IsMixed<Item>
    : false

// The brackets keep a union such as `string | number` whole.
type KindOfValue<Value, S> = [Value] extends [string]
  ? [Variants<S>] extends [NotText]
    ? 'scalar'
    : 'text'
  : [Value] extends [number] | [boolean]
    ? 'scalar'
    : [Value] extends [readonly string[]] | [readonly number[]] | [readonly boolean[]]
      ? 'list'
      : 'json'

/** Text or another scalar, a list of one kind of them, or `json` for whatever else. */
export type KindOf<S> = S extends TSchema
  ? unknown extends Static<S>
    ? 'json'
    : IsMixed<S> extends true
      ? 'json'
      : KindOfValue<NonNullable<Static<S>>, S>
  : never

/** The format of a string whose column is not `text`, or of a list's items. */
export type FormatOf<S> = FormatIn<Variants<S>>

type FormatIn<S> = S extends { items: infer Item }
  ? FormatOf<Item>
  : S extends NotText
    ? S['format']
    : never

/** The names of the fields of the given kinds. */
export type OfKind<F extends Fields, Kind> = {
  [K in keyof F]: KindOf<F[K]> extends Kind ? K : never
}[keyof F]
