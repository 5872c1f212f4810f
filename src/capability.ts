import type { Among } from './list/relation-types.ts'
import { Problem } from './problem.ts'
import { nameOf } from './resource/names.ts'
import type { AccessOf, ActionsOf, AnyResource } from './resource/record.ts'
import type {
  CreateStore,
  DeleteStore,
  ReadStore,
  UpdateStore,
  UpsertStore,
  WithActions,
} from './resource/store.ts'
import type { Certain, If, Mistake, Unless } from './type-logic.ts'

/** What can be done to a resource. Token scopes use the same names. */
export type Operation<R extends AnyResource> =
  'read' | 'create' | 'update' | 'delete' | (keyof ActionsOf<R> & string)

/**
 * A transaction that can do `Op` to `R`, and nothing else. Compose several with `&`. Relations lead
 * only to resources that are named together: `Can<typeof orders | typeof lines, 'read'>`.
 */
export type Can<R extends AnyResource, Op extends Operation<R>> = Grant<R, Op, R>

/** `Can`, with relations that lead to any of `Readable`. */
export type Grant<R extends AnyResource, Op, Readable> = {
  readonly [K in R['name']]: StoreFor<Called<R, K>, Op, Readable>
}

/** In objects, so that the compiler decides at once for a resource that is still generic. */
type Called<R extends AnyResource, Name> = { it: R['name'] } extends { it: Name }
  ? R
  : Extract<R, { name: Name }>

type StoreFor<R extends AnyResource, Op, Readable> = WithActions<
  R,
  Op,
  If<'read', Op, ReadStore<R, Among<Readable>>> &
    If<'create', Op, CreateStore<R> & If<'update', Op, UpsertStore<R>>> &
    If<'update', Op, UpdateStore<R>> &
    If<'delete', Op, DeleteStore<R>>
>

/** Something that a guard, hook or route declares, and is then handed. */
export interface Need<Op extends string = string, Held = unknown, Context = unknown, On = unknown> {
  /** A resource's name, or keys of the context. */
  readonly on: string | readonly string[]
  readonly operations: readonly Op[]
  readonly '~types'?: { readonly grant: Held; readonly context: Context; readonly on?: On }
}

/** A need that changes nothing. */
export type ReadNeed = Need<'read'>

/** Marks a need for an action that only the service takes. Hooks may have it, and routes may not. */
export type ForTheService<Action> = [Action] extends [never]
  ? unknown
  : { readonly '~serviceOnly': Action }

/** A need that a caller's authority can meet. */
export interface CallersNeed extends Need {
  readonly '~serviceOnly'?: Mistake<'Only the service takes this action, and a route acts as its caller'>
}

/**
 * A need's grant, as a function of what all the needs may read: an intersection fills in `readable`.
 * A conditional type could do the same, but not while the resource is generic.
 */
export interface Granting<R extends AnyResource, Op> {
  readonly reads: 'read' extends Op ? R : never
  readonly readable: unknown
  readonly grant: Grant<R, Op, this['readable']>
}

type Readable<Needs> = Needs extends readonly [
  Need<string, unknown, unknown, infer On>,
  ...infer Rest,
]
  ? (On extends { reads: unknown } ? On['reads'] : never) | Readable<Rest>
  : never

type Each<Needs, All> = Needs extends readonly [
  Need<string, infer Held, unknown, infer On>,
  ...infer Rest,
]
  ? (On extends { grant: unknown } ? (On & { readable: All })['grant'] : Held) & Each<Rest, All>
  : unknown

/** What code that declared `Needs` is handed. Its relations lead to whatever it may read. */
export type Granted<Needs> = Needs extends readonly [Need<string, infer Held>]
  ? Held
  : Each<Needs, Readable<Needs>>

/** What `context` must hold at start-up for `Needs` to be met. */
export type ContextOf<Needs> = Needs extends readonly [infer First extends Need, ...infer Rest]
  ? NonNullable<First['~types']>['context'] & ContextOf<Rest>
  : unknown

type Some<Op> = [Op, ...Op[]]

/**
 * An argument of a union's type is only one of its operations, while the grant would have them all.
 * Operations that are `SpeltOut` as a type argument are trusted. A misspelt one makes `Given` all of
 * the `Known`, and has its own error.
 */
type EachCertain<Given, SpeltOut, Known> = Unless<
  Given,
  { [Place in keyof Given]: Certain<Given[Place]> } | Some<SpeltOut>,
  Unless<
    Some<Known>,
    Given,
    Mistake<'Give each operation as an argument of its own, and none as a union'>
  >
>

/** Declares a need for `Can<R, Op>`. */
export function can<
  R extends AnyResource,
  Op extends Operation<R> = never,
  Given extends Some<Operation<R>> = Some<Op>,
>(
  resource: R & NoInfer<EachCertain<Given, Op, Operation<R>>>,
  ...operations: Given
): Need<Given[number], Can<R, Given[number]>, unknown, Granting<R, Given[number]>> &
  ForTheService<Given[number] & keyof ActionsOf<R> & AccessOf<R>['serviceOnly']> {
  const need: Need = { on: nameOf(resource, 'can'), operations }
  return need as never // The mark exists only for the compiler.
}

/** Declares a need for something of your own, taken from the `context` given at start-up. */
export function provided<Context extends object>(
  ...providers: [keyof Context & string, ...(keyof Context & string)[]]
): Need<never, Context, Context> {
  return { on: providers, operations: [] }
}

/** The token scopes that cover `needs`. */
export function scopesFor(needs: readonly Need[]): string[] {
  return needs.flatMap(({ on, operations }) => operations.map((name) => `${String(on)}:${name}`))
}

export function needsWriting(needs: readonly Need[]): boolean {
  return scopesFor(needs).some((scope) => !scope.endsWith(':read'))
}

/** Whether the `held` scopes include `wanted`. A wanted `*` is covered only by a held `*`. */
export function covers(held: readonly string[], wanted: string): boolean {
  const [resource, operation] = wanted.split(':')
  return held.some(
    (scope) =>
      scope === '*:*' ||
      scope === wanted ||
      scope === `${resource}:*` ||
      scope === `*:${operation}`,
  )
}

export function requireScopes(
  holder: { readonly scopes: readonly string[] },
  scopes: readonly string[],
): void {
  const missing = scopes.find((scope) => !covers(holder.scopes, scope))
  if (missing) throw new Problem('forbidden', `This needs a token with the scope ${missing}.`)
}
