// The stages of a request, in order: authenticate, authorise, admit, parse, handle, answer.
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Engine, Routing } from '../db/engine.ts'
import { invalidAt } from '../src/problem.ts'
import type { FieldMap } from '../src/schema/field.ts'
import { type Caller, requireScopes } from './auth/caller.ts'
import type { Answer, Call, Endpoint } from './endpoint.ts'
import { Admission } from './guards/admission.ts'
import { type LongCall, LongCalls } from './guards/long-calls.ts'
import { onceFor } from './idempotency.ts'
import { readJson } from './request/body.ts'
import { parseFilters, parseParameters, splitQuery } from './request/parameters.ts'

export type Identify = (request: FastifyRequest) => Promise<Caller>

const NO_FIELDS: FieldMap = new Map()

export class Pipeline {
  readonly #engine: Engine
  readonly #identify: Identify
  readonly #admission = new Admission()
  readonly #longCalls: LongCalls

  constructor(engine: Engine, identify: Identify, closing: AbortSignal) {
    this.#longCalls = new LongCalls(engine.poolSize, closing)
    this.#engine = engine
    this.#identify = identify
  }

  async serve(endpoint: Endpoint, request: FastifyRequest, reply: FastifyReply): Promise<Answer> {
    // The body is read only after these, so a stranger cannot make the service buffer one.
    const caller = await this.#identify(request)
    requireScopes(caller, endpoint.scopes)
    const done = this.#admission.admit(caller.user, request.headers)
    try {
      const { params = NO_FIELDS, query = NO_FIELDS, filtersOn } = endpoint
      const inPath = request.params as Record<string, string>
      const inQuery = splitQuery(request.url)
      const call = {
        engine: this.#engine,
        caller,
        params: parseParameters(
          params,
          new Map(Array.from(params.keys(), (name) => [name, [inPath[name] ?? '']])),
        ),
        query: parseParameters(query, inQuery, filtersOn !== undefined),
        filters: filtersOn ? parseFilters(filtersOn, query, inQuery) : [],
        headers: request.headers,
        body:
          request.body === undefined || endpoint.upload
            ? request.body
            : await readJson(request.body, request.headers),
        routing: endpoint.access === 'read' ? routingOf(endpoint, request, reply) : {},
        occupy: (kind: LongCall) => this.#longCalls.occupy(kind, caller.user, reply.raw),
      }
      return await this.#handle(endpoint, call, request, reply)
    } finally {
      done()
    }
  }

  async #handle(
    endpoint: Endpoint,
    call: Omit<Call<never>, 'session'>,
    request: FastifyRequest,
    reply: FastifyReply,
  ): Promise<Answer> {
    const { engine, caller, body } = call
    const withSession = <Session>(session: Session): Call<Session> =>
      Object.assign(call, { session })
    if (endpoint.access === 'read') {
      return endpoint.handle(withSession(engine.reader(caller.user, call.routing)))
    }
    const session = engine.writer(caller.user)
    const answer = await (endpoint.access === 'write'
      ? endpoint.handle(withSession(session))
      : endpoint.handle(withSession(onceFor(session, request, body, reply))))
    if (engine.replicas)
      reply.header('consistency-token', engine.replicas.lastWriteOf(caller.user).toString())
    return answer
  }
}

function routingOf(
  { primaryOnly }: { primaryOnly?: true },
  { headers }: FastifyRequest,
  reply: FastifyReply,
): Routing {
  const token = headers['consistency-token'] ?? '0'
  if (typeof token !== 'string' || !/^\d{1,20}$/.test(token))
    throw invalidAt('Consistency-Token', 'must be one that a write answered with')
  return {
    seen: primaryOnly ? undefined : BigInt(token),
    onServer: (server) => reply.header('read-from', server),
  }
}
