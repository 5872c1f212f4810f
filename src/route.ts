import type { Static, TSchema } from '@sinclair/typebox'
import {
  type CallersNeed,
  type ContextOf,
  type Granted,
  type Need,
  type ReadNeed,
  needsWriting,
} from './capability.ts'
import type { TeamId, UserId } from './id.ts'
import type { JsonObject } from './json.ts'
import type { ProblemCode } from './problem.ts'
import type { None } from './resource/definition.ts'
import type { AnyResource, Read } from './resource/record.ts'
import { type FieldMap, describeFields, refuseCreators } from './schema/field.ts'
import { type JsonSchema, toJsonSchema } from './schema/json-schema.ts'
import { type Fields, Type } from './schema/type.ts'
import type { Output } from './schema/values.ts'
import { SetupError } from './setup-error.ts'
import type { Mistake } from './type-logic.ts'

export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'

export interface RouteDefinition<
  M extends Method,
  Needs,
  Params extends Fields,
  Query extends Fields,
  Body extends Fields,
  Result extends TSchema,
  Access = undefined,
> {
  readonly method: M
  /** With `{name}` for each of `params`. */
  readonly path: `/${string}`
  readonly operationId: string
  readonly summary: string
  /** What the handler is handed, and so the scopes that a caller must hold. A GET may only read. */
  readonly needs: Needs
  /** Opens the route to visitors, who read what is open to them. It cannot then write. */
  readonly access?: Access
  readonly params?: Params
  readonly query?: Query
  readonly body?: Body
  readonly response: Result
  /** The problems that the handler throws itself, for the OpenAPI document. */
  readonly problems?: readonly ProblemCode[]
  /** Runs in one transaction for the caller, and may be run again after a deadlock or a wait for memory. */
  readonly handle: (
    tx: Granted<Needs>,
    request: {
      /** None for a visitor. */
      userId: 'anyone' extends Access ? UserId | undefined : UserId
      /** The team that was named, if the caller is in it. */
      teamId?: TeamId | undefined
      params: Output<Params>
      query: Output<Query>
      body: Output<Body>
    },
  ) => Promise<NoInfer<Static<Result>>>
}

/** What `defineRoute` returns. */
export interface Route<Context = unknown> {
  readonly '~types'?: { readonly context: Context }
  readonly method: Method
  readonly path: string
}

/** A route as the library sees it, checked and with its generic types erased. */
export interface RouteModel extends Route<never> {
  readonly operationId: string
  readonly summary: string
  readonly needs: readonly Need[]
  /** Whether a visitor may call it. */
  readonly isOpen: boolean
  readonly params: FieldMap
  readonly query: FieldMap
  readonly body: FieldMap | undefined
  readonly response: JsonSchema
  readonly problems: readonly ProblemCode[]
  readonly handle: (tx: unknown, request: JsonObject) => Promise<unknown>
}

type OpenIfReading<Needs> = Needs extends readonly ReadNeed[]
  ? 'anyone'
  : Mistake<'A visitor cannot write, so a route that is open to anyone may only read'>

/** Defines a route of your own. Its needs pick a read or a write transaction. */
export function defineRoute<
  M extends Method,
  const Needs extends readonly (M extends 'GET' ? ReadNeed : CallersNeed)[],
  Result extends TSchema,
  Params extends Fields = None,
  Query extends Fields = None,
  Body extends Fields = None,
  Access extends OpenIfReading<Needs> | undefined = undefined,
>(
  definition: RouteDefinition<M, Needs, Params, Query, Body, Result, Access>,
): Route<ContextOf<Needs>> {
  const { method, path, operationId, summary, needs, problems = [] } = definition
  const where = `${method} ${path}`
  if (!/^(\/([\w.-]+|\{\w+\}))+$/.test(path)) {
    throw new SetupError(`${where}: a path is made of segments such as /v1/orders/{id}/total.`)
  }
  if (method === 'GET' && (needsWriting(needs) || definition.body)) {
    throw new SetupError(`${where}: a GET cannot write or take a body. Use POST.`)
  }
  const access: unknown = definition.access
  if (access !== undefined && access !== 'anyone') {
    throw new SetupError(
      `${where}: \`access\` can only be 'anyone'. The rest is up to the rules of what it needs.`,
    )
  }
  if (access && needsWriting(needs)) {
    throw new SetupError(`${where} is open to anyone, and a visitor cannot write.`)
  }
  const params = describeFields(definition.params ?? {}, where)
  const query = describeFields(definition.query ?? {}, where)
  const inPath = Array.from(path.matchAll(/\{(\w+)\}/g), ([, name]) => name)
  if (inPath.toSorted().join() !== [...params.keys()].sort().join()) {
    throw new SetupError(`${where}: \`params\` must describe exactly the {names} in the path.`)
  }
  const nested = [...params.values(), ...query.values()].find(({ kind }) => kind === 'json')
  if (nested) throw new SetupError(`${where}: ${nested.name} is nested, so it belongs in the body.`)
  const body = definition.body && describeFields(definition.body, where)
  for (const fields of [params, query, ...(body ? [body] : [])]) refuseCreators(fields, where)
  const model: RouteModel = {
    method,
    path,
    operationId,
    summary,
    needs,
    isOpen: access === 'anyone',
    params,
    query,
    body,
    response: toJsonSchema(definition.response, `${where} response`),
    problems,
    handle: definition.handle as RouteModel['handle'], // Its arguments are checked against the above.
  }
  return model
}

export interface RecordSchema<R extends AnyResource> extends TSchema {
  readonly static: Read<R>
}

/** The schema of a stored record, for a custom route's `response`. */
export function recordOf<R extends AnyResource>(resource: R): RecordSchema<R> {
  // The OpenAPI document swaps this marker for the resource's named schema.
  return Type.Unknown({ 'x-record': resource.name }) as never
}
