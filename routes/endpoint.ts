import type { IncomingHttpHeaders } from 'node:http'
import type { ReadSession } from '../db/connection/session.ts'
import type { Engine, Routing } from '../db/engine.ts'
import type { Standing } from '../src/access/standing.ts'
import { requireScopes } from '../src/capability.ts'
import type { JsonObject } from '../src/json.ts'
import { Allowance, type Granted } from '../src/list/allowance.ts'
import type { Comparison } from '../src/list/comparison.ts'
import type { ProblemCode } from '../src/problem.ts'
import type { Model } from '../src/resource/model.ts'
import type { Method } from '../src/route.ts'
import type { FieldMap } from '../src/schema/field.ts'
import type { JsonSchema } from '../src/schema/json-schema.ts'
import type { Caller } from './auth/caller.ts'
import type { LongCall } from './guards/long-calls.ts'
import type { Holding } from './guards/memory.ts'
import type { IdempotentSession } from './idempotency.ts'
import type { RequestHeader, ResponseHeader } from './openapi/headers.ts'

/** A request that is authenticated and authorised, with its parameters checked. */
export interface Call<Session> {
  readonly engine: Engine
  readonly caller: Caller
  /** The session's, for a transaction of the handler's own. */
  readonly standing: Standing
  /** Holds no connection until the handler sends a query. */
  readonly session: Session
  readonly params: JsonObject
  readonly query: JsonObject
  readonly filters: readonly Comparison[]
  readonly headers: IncomingHttpHeaders
  /** Parsed, but for the handler to check. An upload is left unread. */
  readonly body: unknown
  /** Where a read transaction of the handler's own may go. */
  readonly routing: Routing
  /** The memory that the request holds. The session counts its rows there by itself. */
  readonly holding: Holding
  /** Takes a place for as long as the response lasts. The signal says when to stop. */
  readonly occupy: (kind: LongCall) => AbortSignal
}

export interface Answer {
  /** The default is the endpoint's `success.status`. */
  readonly status?: number
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: string | AsyncGenerator<string>
}

/** What the router enforces and the OpenAPI document describes. Both read it, so they agree. */
export interface Contract {
  readonly method: Method
  readonly path: string
  readonly operationId: string
  readonly tag: string
  readonly summary: string
  readonly description?: string | undefined
  /** The caller needs all of these. */
  readonly scopes: readonly string[]
  /** Those of which the handler asks for one, by what it comes to do. */
  readonly scopesByOutcome?: readonly string[]
  /** The resources whose records it reads or writes, or `any` if the request decides. */
  readonly reaches?: readonly Model[] | 'any'
  /** Whether a visitor may call it. */
  readonly isOpen?: boolean
  /** No caller can succeed, so the OpenAPI document leaves it out. */
  readonly isUnlisted?: boolean
  readonly params?: FieldMap
  readonly query?: FieldMap
  /** The names in `query` are a user's own, and have no second spelling with `_`. */
  readonly isCustom?: true
  /** The methods that its path must not refuse, as a user's own routes answer some of its URLs. */
  readonly yielded?: readonly Method[]
  /** The route of a record's id serves it, so that a surrounding app can have the path for itself. */
  readonly borrowsRoute?: boolean
  /** Query parameters that `query` does not name are filters on this resource. */
  readonly filtersOn?: Model
  /** It answers with these records, which `include` and `fields` can reshape. */
  readonly reads?: Model
  readonly headers?: readonly RequestHeader[]
  readonly body?: JsonSchema | undefined
  /** In place of a JSON body: the media types of a file. */
  readonly upload?: readonly string[]
  readonly success: {
    readonly status: number
    readonly description: string
    /** Describes the 201, with a Location, that it gives instead when it creates the record. */
    readonly orCreated?: string
    readonly schema?: JsonSchema
    /** Media types that it can send in place of JSON. */
    readonly alternatives?: readonly string[]
    readonly headers?: readonly ResponseHeader[]
  }
  /** Those beyond the ones that any request can meet. */
  readonly problems?: readonly ProblemCode[]
}

type Handler<Session> = (call: Call<Session>) => Answer | Promise<Answer>

/** A handler's `access` picks its pool, and so its type of session. There is no default. */
export type Endpoint = Contract &
  (
    | {
        readonly access: 'read'
        readonly primaryOnly?: true
        readonly handle: Handler<ReadSession>
      }
    | {
        readonly access: 'write'
        readonly method: Exclude<Method, 'GET'>
        readonly handle: Handler<IdempotentSession>
      }
  )

/** A read follows relations as far as its token's scopes go. */
export function allowanceOf({ engine, caller }: Call<unknown>): Allowance {
  return new Allowance(engine.catalog.models, grantedTo(caller))
}

export function grantedTo(caller: Caller): Granted {
  return {
    scopes: caller.scopes,
    requireReading: (resource) => requireScopes(caller, [`${resource}:read`]),
  }
}

export function json(value: unknown): Answer {
  return { body: JSON.stringify(value) }
}
