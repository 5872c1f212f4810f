// The stages of a request, in order: authenticate, authorise, admit, parse, handle, answer.
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Engine } from '../db/engine.ts'
import { type Standing, standingOf } from '../src/access/standing.ts'
import { requireScopes } from '../src/capability.ts'
import { limits } from '../src/limits.ts'
import type { FieldMap } from '../src/schema/field.ts'
import type { Caller } from './auth/caller.ts'
import { holdingOn, standingOfCall } from './auth/standing.ts'
import { keepCachesApart } from './auth/visitors.ts'
import type { Answer, Call, Endpoint } from './endpoint.ts'
import { Capacity } from './guards/capacity.ts'
import { type LongCall, LongCalls } from './guards/long-calls.ts'
import { type Holding, MemoryAccount } from './guards/memory.ts'
import { idempotentSession } from './idempotency.ts'
import { readJson } from './request/body.ts'
import { parseParameters, parseQuery } from './request/parameters.ts'
import { noteWrite, routingOf } from './request/routing.ts'
import { send } from './response/send.ts'

/** Where `isOpen`, a request that claims to be nobody is a visitor's. */
export type Identify = (request: FastifyRequest, isOpen: boolean) => Promise<Caller>

const NO_FIELDS: FieldMap = new Map()

export class Pipeline {
  readonly #engine: Engine
  readonly #identify: Identify
  readonly #requests = new Capacity(
    'requests in progress',
    limits.requestsInProgress,
    limits.requestsInProgress / 2,
  )
  readonly #memory = new MemoryAccount()
  readonly #longCalls: LongCalls

  constructor(engine: Engine, identify: Identify, closing: AbortSignal) {
    this.#longCalls = new LongCalls(engine.poolSize, closing)
    this.#engine = engine
    this.#identify = identify
  }

  async serve(endpoint: Endpoint, request: FastifyRequest, reply: FastifyReply): Promise<void> {
    // The body is read only after these, so a stranger cannot make the service buffer one.
    const caller = await this.#identify(request, endpoint.isOpen ?? false)
    requireScopes(caller, endpoint.scopes)
    const leave = this.#requests.take(caller.user)
    const holding = this.#memory.open(caller.user, endpoint.operationId)
    const done = (): void => {
      leave()
      holding.close()
    }
    try {
      const engine = this.#engine
      const isShared = engine.isShared && endpoint.reaches !== undefined
      if (isShared || endpoint.isOpen) keepCachesApart(reply, caller)
      const standing = isShared
        ? await standingOfCall(engine, endpoint, caller, request.headers.team)
        : standingOf(caller.user)
      const lasting = isShared ? holdingOn(engine, caller, standing) : caller
      const call = await this.#parse(endpoint, lasting, standing, holding, request, reply)
      const answer = await this.#handle(endpoint, call, request, reply)
      await send(reply, { status: endpoint.success.status, ...answer }, holding, done)
      if (typeof answer.body === 'object') leave() // A stream has a place among the long calls.
    } catch (error) {
      done()
      throw error
    }
  }

  async #parse(
    endpoint: Endpoint,
    caller: Caller,
    standing: Standing,
    holding: Holding,
    request: FastifyRequest,
    reply: FastifyReply,
  ): Promise<Omit<Call<never>, 'session'>> {
    const { params = NO_FIELDS } = endpoint
    const inPath = request.params as Record<string, string>
    return {
      engine: this.#engine,
      caller,
      standing,
      holding,
      params: parseParameters(
        params,
        new Map(Array.from(params.keys(), (name) => [name, [inPath[name] ?? '']])),
      ),
      ...parseQuery(endpoint, request.url),
      headers: request.headers,
      body:
        request.body === undefined || endpoint.upload
          ? request.body
          : await bodyOf(request, caller, holding),
      routing: endpoint.access === 'read' ? routingOf(endpoint, request, reply) : {},
      occupy: (kind: LongCall) => this.#longCalls.occupy(kind, caller.user, reply.raw),
    }
  }

  async #handle(
    endpoint: Endpoint,
    call: Omit<Call<never>, 'session'>,
    request: FastifyRequest,
    reply: FastifyReply,
  ): Promise<Answer> {
    const { engine, caller, standing, holding, body } = call
    const withSession = <Session>(session: Session): Call<Session> =>
      Object.assign(call, { session })
    if (endpoint.access === 'read') {
      return endpoint.handle(withSession(engine.reader(standing, call.routing, holding)))
    }
    const writer = engine.writer(standing, holding)
    const answer = await endpoint.handle(
      withSession(idempotentSession(writer, caller, request, body, reply)),
    )
    noteWrite(engine, caller.user, reply)
    return answer
  }
}

/** A body that was still on its way may have outlasted its token. */
async function bodyOf(request: FastifyRequest, caller: Caller, holding: Holding): Promise<unknown> {
  const hadArrived = request.raw.complete
  const body = await readJson(request.body, request.headers, holding)
  if (!hadArrived) await caller.recheck?.()
  return body
}
