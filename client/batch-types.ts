// A batch as the compiler sees it. It mirrors `planStep` in src/batch.ts.
import type { IdOf } from '../src/id.ts'
import type { KeyName } from '../src/resource/key-types.ts'
import type {
  AccessOf,
  Action,
  ActionsOf,
  AnyResource,
  Create,
  Read,
  ReadIn,
  Resources,
  Update,
} from '../src/resource/record.ts'
import type { Flat } from '../src/schema/values.ts'

/** Stands for the id of an earlier result, by its `as`. */
interface Ref<Name> {
  readonly $ref: Name
}

/** Where an id is wanted, a reference to any of the operations `Each` on its resource. */
type RefTo<Wanted, Each> = Wanted extends IdOf<infer Name> ? RefOn<Name, Each> : never

type RefOn<Name, Each> = Each extends { resource: infer On; as?: infer As extends string }
  ? 'as' extends keyof Each
    ? Name extends On
      ? Ref<As>
      : never
    : never
  : never

type WithRefs<Body, Each> = { [K in keyof Body]: Body[K] | RefTo<Body[K], Each> }

interface Naming<R extends AnyResource, Each> {
  readonly id: IdOf<R['name']> | RefTo<IdOf<R['name']>, Each>
}

interface Changing<R extends AnyResource, Each> extends Naming<R, Each> {
  /** The one that was read. The batch is refused if the record has changed. */
  readonly version?: number
}

interface Upserting<R extends AnyResource, Each> {
  readonly on: KeyName<R>
  readonly body: WithRefs<Create<R>, Each>
  /** With it, there must be a record with the key, at this version. */
  readonly version?: number
}

/** A body may be left out when none of its fields is required. */
type Sending<Body, Each> =
  Partial<Body> extends Body
    ? { readonly body?: WithRefs<Body, Each> }
    : { readonly body: WithRefs<Body, Each> }

/** For each `op` on `R`, what it takes besides, and what it gives. */
type Operations<R extends AnyResource, Each> = {
  read: [Naming<R, Each>, Read<R>]
  create: [Sending<Create<R>, Each>, ReadIn<R, R['~types']['initial']>]
  update: [Changing<R, Each> & { readonly body: WithRefs<Update<R>, Each> }, Read<R>]
  upsert: [Upserting<R, Each>, Read<R>]
  delete: [Changing<R, Each>, null]
} & {
  [K in Exclude<keyof ActionsOf<R>, AccessOf<R>['serviceOnly']>]: ActionsOf<R>[K] extends Action<
    string,
    infer To extends string,
    infer In
  >
    ? [Changing<R, Each> & Sending<In, Each>, ReadIn<R, To>]
    : never
}

interface Head<Name, Op> {
  readonly resource: Name
  readonly op: Op
  /** Names the result, for a `$ref` in a later operation. */
  readonly as?: string
}

/** The operations `Op` on each of `R`. */
type Spelt<R, Op, Each> = R extends AnyResource
  ? Op extends keyof Operations<R, Each>
    ? Operations<R, Each>[Op] extends [infer Parts, unknown]
      ? Flat<Head<R['name'], Op> & Parts>
      : never
    : never
  : never

/** What `Given` should be. Only its own kind is worked out, so that an error speaks only of that. */
type Expected<R extends AnyResource, Given, Each> = Given extends {
  resource: infer Name extends R['name']
}
  ? Given extends { op: infer Op extends OpOf<Named<R, Name>> }
    ? Spelt<Named<R, Name>, Op, Each>
    : Head<Name, OpOf<Named<R, Name>>>
  : Head<R['name'], AsWritten>

/** Any text. With a literal beside it, the compiler does not widen what a callback returns. */
type AsWritten = 'read' | (string & {})

type Named<R, Name> = Extract<R, { name: Name }>
type OpOf<R> = R extends AnyResource ? keyof Operations<R, never> : never

type ResultOf<R, Given> =
  Given extends Head<infer Name, infer Op> ? Giving<Named<R, Name>, Op> : never

type Giving<R, Op> = R extends AnyResource
  ? Operations<R, never>[Op & keyof Operations<R, never>] extends [unknown, infer Result]
    ? Result
    : never
  : never

/** Any operation on `All`, for a list that is built before it is sent. */
export type BatchOperation<All extends Resources, R = All[number]> = R extends AnyResource
  ? Spelt<R, OpOf<R>, Head<All[number]['name'], string>>
  : never

/** `Each` is named out here, since within the mapping a spread's items would hide the others. */
type Checked<R extends AnyResource, Given, Each> = {
  readonly [I in keyof Given]: Expected<R, Given[I], Each>
}

/**
 * Runs operations on `R` in one transaction, and gives a result for each. The last branch of the first
 * parameter is never taken: it is where the compiler infers `Given` from, and it checks the other.
 */
export type Batch<R, Options> = <const Given extends readonly unknown[]>(
  operations: [Given] extends [unknown]
    ? Checked<Extract<R, AnyResource>, Given, Given[number]>
    : Given,
  options?: Options,
) => Promise<{ -readonly [I in keyof Given]: ResultOf<R, Given[I]> }>
