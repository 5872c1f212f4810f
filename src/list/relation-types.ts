// Where a read can go from a record. It mirrors relations.ts.
import type { IdOf } from '../id.ts'
import type { AnyResource, FieldsOf } from '../resource/record.ts'
import type { Certain } from '../type-logic.ts'
import type { ServerName, ValuesOf } from './field-types.ts'

/** What a store knows of the world beyond its own resource. */
export interface Sight {
  /** Those that a relation may lead to. */
  readonly resources: unknown
  /** Whose actions `_actions` may name. */
  readonly actor: 'service' | 'user' | 'visitor'
}

/** The sight of code that may read `R`, for a caller who is not known. */
export interface Among<R> {
  readonly resources: R
  readonly actor: 'service'
}

/** With it, no relation leads to another record. */
export type Alone = Among<never>

/** The name of the resource whose id `Value` is. `any` is no id. */
export type Referred<Value> =
  Value extends IdOf<infer Name> ? (string extends Name ? never : Name) : never

/** The resource of that name, if it is in sight. */
export type InSight<V extends Sight, Name> = Extract<V['resources'], AnyResource & { name: Name }>

export type OutOfSight =
  "That resource is out of reach. Put can(it, 'read') in needs, or name both: Can<typeof a | typeof b, 'read'>. A visitor reaches only what is open"

/** `Child` refers to `Parent` by `Field`. */
interface Link<Parent = string, Child = AnyResource, Field = string> {
  readonly parent: Parent
  readonly child: Child
  readonly field: Field
}

type LinksFrom<R> = R extends AnyResource ? LinksIn<R, ValuesOf<R>, keyof ValuesOf<R>> : never

type LinksIn<R, Values, Field extends keyof Values> = Field extends unknown
  ? LinkBy<R, Field, Values[Field]>
  : never

type LinkBy<R, Field, Value> = Value extends IdOf<string> ? Link<Referred<Value>, R, Field> : never

/** Worked out once for all in sight, so that a resource costs the same among many as among few. */
type ByParent<Links> = { [L in Extract<Links, Link> as L['parent']]: L }

type LinksTo<Name, Index> = Name extends keyof Index ? Index[Name] : never

/** Children go by `lines.orderId`, and by `lines` if that is enough. */
type NamesOf<L extends Link, All, R extends AnyResource, Name extends string = L['child']['name']> =
  | `${Name}.${L['field']}`
  | ([Certain<Extract<All, Link<string, { name: Name }>>['field']>] extends [never]
      ? never
      : Exclude<Name, keyof FieldsOf<R> | ServerName<R>>)

type Children<R extends AnyResource, Links> = {
  [L in Extract<Links, Link> as NamesOf<L, Links, R>]: L['child']
}

/** The resources in sight that refer to `R`, under each name that they go by. */
export type ChildrenOf<R extends AnyResource, V extends Sight> = [V['resources']] extends [never]
  ? object
  : Children<R, LinksTo<R['name'], ByParent<LinksFrom<V['resources']>>>>

/** Counts down the levels that a type may still descend. */
export type Depth = 0 | 1 | 2 | 3
export type Below<Level extends Depth> = [0, 0, 1, 2][Level]
