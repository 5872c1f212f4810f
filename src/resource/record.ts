// A record's three lives: before it is stored, once it is stored, and while it is being changed.
import type { Static } from '@sinclair/typebox'
import type { Access, OwnerIds } from '../access/rule-types.ts'
import type { IdOf, UserId } from '../id.ts'
import type { CreateOnly, Creator, Fields, ServerSet, WriteOnly } from '../schema/type.ts'
import type { Flat, Input, Marked, MergePatch, Omissible, Output } from '../schema/values.ts'
import type { Mistake, nothing } from '../type-logic.ts'

/** Each state's name, and the fields of its data. */
export type States = Readonly<Record<string, Fields>>

/** What the compiler knows of one action. */
export interface Action<From = string, To = string, In = unknown, Reason = string> {
  readonly from: From
  readonly to: To
  readonly input: In
  readonly reason: Reason
}

/** Any resource, seen only through its types. `~types` does not exist at run time. */
export interface AnyResource {
  readonly name: string
  readonly '~types': {
    readonly fields: Fields
    readonly states: States
    readonly initial: string
    readonly actions: unknown
    readonly context: unknown
    readonly access: Access
    /** Each entry of `unique`. */
    readonly keys?: unknown
  }
}

export type Resources = readonly AnyResource[]

export type FieldsOf<R extends AnyResource> = R['~types']['fields']
export type StateOf<R extends AnyResource> = keyof R['~types']['states'] & string
export type ActionsOf<R extends AnyResource> = R['~types']['actions']
export type AccessOf<R extends AnyResource> = R['~types']['access']
export type ReadableKey<F extends Fields> = Exclude<keyof F, Marked<F, WriteOnly>>

/** The type of a record's `owner`. Code that takes any resource sees a user's id. */
export type OwnerOf<R> = R extends {
  '~types': { access: { ownedBy: infer Kind extends 'user' | 'team' } }
}
  ? OwnerIds[Kind]
  : UserId

/** The fields that the server puts on every record. */
export interface Envelope<Name extends string = string, Owner = UserId> {
  readonly id: IdOf<Name>
  readonly owner: Owner
  readonly created: string
  readonly modified: string
  readonly version: number
}

export interface SetByTheServer {
  readonly [nothing]: never
}
export interface FixedAtCreation {
  readonly [nothing]: never
}

/** A resource in a circle of definitions is `any` to the compiler, and so has every field and mark. */
type Circular =
  'If two resources need each other, define both and then add hooks. Refer ahead with ref({ name })'

// Leaving the server's fields out would not do: a stored record would still be assignable.
type ServerFields<F extends Fields> = {
  [K in keyof Envelope | 'state' | 'stateData' | Marked<F, ServerSet>]?: string extends K
    ? Mistake<Circular>
    : SetByTheServer
}

type CreateOf<F extends Fields> = Flat<Input<F, ServerSet> & ServerFields<F>>

type UpdateOf<F extends Fields> = Flat<
  {
    [K in Exclude<keyof F, Marked<F, ServerSet> | Marked<F, CreateOnly>>]?:
      MergePatch<Static<F[K]>> | (K extends Omissible<F> ? null : never)
  } & { [K in Marked<F, CreateOnly>]?: FixedAtCreation } & ServerFields<F>
>

type Stored<Name extends string, F extends Fields, Owner> = Envelope<Name, Owner> &
  Output<F, WriteOnly>

/** A stored record in one of the states `In`, or with no state if the resource has none. */
export type RecordOf<
  Name extends string,
  F extends Fields,
  S extends States,
  In,
  Owner = UserId,
> = [keyof S] extends [never]
  ? Flat<Stored<Name, F, Owner>>
  : In extends keyof S
    ? Flat<Stored<Name, F, Owner> & { readonly state: In; readonly stateData: Output<S[In]> }>
    : never

/** The body of a new record: no id, and nothing else that the server assigns. */
export type Create<R extends AnyResource> = CreateOf<FieldsOf<R>>

/** A stored record. With states it is a union that narrows on `state`, or just those in `In`. */
export type Read<R extends AnyResource, In extends StateOf<R> = StateOf<R>> = ReadIn<R, In>

/** `Read`, for states that are the library's own deduction. */
export type ReadIn<R extends AnyResource, In> = RecordOf<
  R['name'],
  FieldsOf<R>,
  R['~types']['states'],
  In,
  OwnerOf<R>
>

/** A merge patch. `null` unsets a field or restores its default. */
export type Update<R extends AnyResource> = UpdateOf<FieldsOf<R>>

/** New values for the fields marked `serverSet`. A creator is there for good. */
export type ServerValues<R extends AnyResource> = Partial<
  Input<Pick<FieldsOf<R>, Marked<FieldsOf<R>, ServerSet>>, Creator>
>
