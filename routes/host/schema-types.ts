// The types of `schemasOf`. They go by a resource's own types, so a body is exactly a `Create<R>`.
import type { Kind, TObject, TOptional, TSchema, TUnsafe } from '@sinclair/typebox'
import type { IdOf } from '../../src/id.ts'
import type {
  AnyResource,
  Create,
  FixedAtCreation,
  Read,
  SetByTheServer,
  StateOf,
  Update,
} from '../../src/resource/record.ts'

/** The keys that an input's type has only so that it can refuse them. */
type Refused<T> = {
  [K in keyof T]-?: unknown extends T[K]
    ? never
    : [T[K]] extends [SetByTheServer | FixedAtCreation | undefined]
      ? K
      : never
}[keyof T]

type PropertiesOf<T> = {
  -readonly [K in Exclude<keyof T, Refused<T>>]: Record<never, never> extends Pick<T, K>
    ? TOptional<TUnsafe<Required<T>[K]>>
    : TUnsafe<T[K]>
}

/** TypeBox takes it for an object's schema, to pick from or to compose. */
export interface ObjectSchema<T> extends TSchema {
  [Kind]: 'Object'
  static: T
  type: 'object'
  properties: PropertiesOf<T>
  required: TObject<PropertiesOf<T>>['required']
}

export interface Schemas<R extends AnyResource> {
  /** The body of a new record. */
  readonly create: ObjectSchema<Create<R>>
  /** A merge patch. */
  readonly update: ObjectSchema<Update<R>>
  /** A stored record. With states, it is a union of them. */
  readonly read: [StateOf<R>] extends [never] ? ObjectSchema<Read<R>> : TUnsafe<Read<R>>
  /** For a path with `:id`. */
  readonly params: ObjectSchema<{ id: IdOf<R['name']> }>
}
