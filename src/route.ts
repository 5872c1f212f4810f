import type { Static, TSchema, TVoid } from '@sinclair/typebox'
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

type SuccessStatus = 200 | 201 | 202 | 204

export interface RouteOptions<
  M extends Method,
  Needs,
  Params extends Fields,
  Query extends Fields,
  Body extends Fields,
  Result extends TSchema,
  Access,
  Status,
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
  /** That of a success, 200 by default. A GET creates and accepts nothing, so it has no 201 or 202. */
  readonly status?: Status
  /** Required, except that a 204 has none. */
  readonly response?: Result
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
  ) => Promise<NoInfer<[Status] extends [204] ? Static<TVoid> : Static<Result>>>
}

/** Those of a route that answers 200, and so has a `response`. Users' declarations name it. */
export interface RouteDefinition<
  M extends Method,
  Needs,
  Params extends Fields,
  Query extends Fields,
  Body extends Fields,
  Result extends TSchema,
> extends RouteOptions<M, Needs, Params, Query, Body, Result, undefined, 200> {
  readonly response: Result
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
  readonly status: SuccessStatus
  /** That of `null` for a 204, which is what an idempotency key then keeps. */
  readonly response: JsonSchema
  readonly problems: readonly ProblemCode[]
  readonly handle: (tx: unknown, request: JsonObject) => Promise<unknown>
}

type OpenIfReading<Needs> = Needs extends readonly ReadNeed[]
  ? 'anyone'
  : Mistake<'A visitor cannot write, so a route that is open to anyone may only read'>

type ResponseFor<Status> = [Status] extends [204]
  ? { readonly response?: Mistake<'A 204 has no body, so leave `response` out'> }
  : { readonly response: object }

/** Defines a route of your own. Its needs pick a read or a write transaction. */
export function defineRoute<
  M extends Method,
  const Needs extends readonly (M extends 'GET' ? ReadNeed : CallersNeed)[],
  Result extends TSchema,
  Params extends Fields = None,
  Query extends Fields = None,
  Body extends Fields = None,
  Access extends OpenIfReading<Needs> | undefined = undefined,
  Status extends (M extends 'GET' ? 200 | 204 : SuccessStatus) = 200,
>(
  definition: RouteOptions<M, Needs, Params, Query, Body, Result, Access, Status> &
    NoInfer<ResponseFor<Status>>,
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
  const status = checkedStatus(definition, where)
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
    status,
    response: toJsonSchema(definition.response ?? Type.Null(), `${where} response`),
    problems,
    handle: definition.handle as RouteModel['handle'], // Its arguments are checked against the above.
  }
  return model
}

function checkedStatus(
  {
    method,
    status: given = 200,
    response,
  }: { method: Method; status?: unknown; response?: unknown },
  where: string,
): SuccessStatus {
  const allowed: readonly SuccessStatus[] = method === 'GET' ? [200, 204] : [200, 201, 202, 204]
  const status = allowed.find((candidate) => candidate === given)
  if (!status) {
    throw new SetupError(
      `${where}: the \`status\` of a ${method} is one of ${allowed.join(', ')}. To refuse a request, throw a Problem.`,
    )
  }
  if (status === 204 && response) {
    throw new SetupError(`${where}: a 204 has no body, so leave \`response\` out.`)
  }
  if (status !== 204 && !response) {
    throw new SetupError(
      `${where} needs a \`response\`, or \`status: 204\` to answer with no body.`,
    )
  }
  return status
}

export interface RecordSchema<R extends AnyResource> extends TSchema {
  readonly static: Read<R>
}

/** The schema of a stored record, for a custom route's `response`. */
export function recordOf<R extends AnyResource>(resource: R): RecordSchema<R> {
  // The OpenAPI document swaps this marker for the resource's named schema.
  return Type.Unknown({ 'x-record': resource.name }) as never
}
