// The stages of a request, in order: authenticate, authorise, parse, handle, answer.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { type Engine, readOnlyProblem } from '../db/engine.ts'
import { limits } from '../src/limits.ts'
import { Problem } from '../src/problem.ts'
import type { FieldMap } from '../src/schema/field.ts'
import { type Caller, requireScopes } from './caller.ts'
import type { Answer, Call, Endpoint } from './endpoint.ts'
import { sendProblem } from './problems.ts'
import { parseBody } from './request/body.ts'
import { parseFilters, parseParameters, splitQuery } from './request/parameters.ts'

export interface Mounting {
  readonly engine: Engine
  readonly endpoints: readonly Endpoint[]
  readonly identify: (request: FastifyRequest) => Promise<Caller>
}

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE']
const NO_FIELDS: FieldMap = new Map()

/** Adds the endpoints to a Fastify scope, whose body parsing and error handling it takes over. */
export function mount(scope: FastifyInstance, { engine, endpoints, identify }: Mounting): void {
  scope.setErrorHandler(sendProblem)
  scope.removeAllContentTypeParsers()
  scope.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, bytes, done) =>
    done(null, bytes),
  )
  scope.decorateRequest('typestateCaller', null)

  const served = endpoints.filter(({ access }) => access === 'read' || !engine.readOnly)
  for (const endpoint of served) {
    scope.route({
      method: endpoint.method,
      url: routerPath(endpoint.path),
      bodyLimit: limits.bodyBytes,
      // Before the body is read, so that a stranger cannot make the service buffer one.
      onRequest: async (request) => {
        const caller = await identify(request)
        request.setDecorator('typestateCaller', caller)
        requireScopes(caller, endpoint.scopes)
      },
      handler: async (request, reply) => {
        const answer = await handle(endpoint, callOf(engine, endpoint, request))
        return send(reply, scope.prefix, { status: endpoint.success.status, ...answer })
      },
    })
  }
  refuseOtherMethods(scope, endpoints, served)
}

export function callerOf(request: FastifyRequest): Caller | undefined {
  return (request as { typestateCaller?: Caller | null }).typestateCaller ?? undefined
}

type Parsed = Omit<Call<never>, 'session'>

function callOf(engine: Engine, endpoint: Endpoint, request: FastifyRequest): Parsed {
  const { params = NO_FIELDS, query = NO_FIELDS, filtersOn } = endpoint
  const inPath = request.params as Record<string, string>
  const inQuery = splitQuery(request.url)
  return {
    engine,
    caller: request.getDecorator<Caller>('typestateCaller'),
    params: parseParameters(
      params,
      new Map(Array.from(params.keys(), (name) => [name, [inPath[name] ?? '']])),
    ),
    query: parseParameters(query, inQuery, filtersOn !== undefined),
    filters: filtersOn ? parseFilters(filtersOn, query, inQuery) : [],
    headers: request.headers,
    body: parseBody(request.body, request.headers),
  }
}

function handle(endpoint: Endpoint, call: Parsed): Answer | Promise<Answer> {
  const { engine, caller } = call
  return endpoint.access === 'read'
    ? endpoint.handle({ ...call, session: engine.reader(caller.user) })
    : endpoint.handle({ ...call, session: engine.writer(caller.user) })
}

function send(
  reply: FastifyReply,
  prefix: string,
  { status = 200, headers = {}, body }: Answer,
): FastifyReply {
  if (body !== undefined) reply.type('application/json; charset=utf-8')
  reply.code(status).headers(headers)
  if (headers.location) reply.header('location', prefix + headers.location)
  return reply.send(body)
}

function refuseOtherMethods(
  scope: FastifyInstance,
  endpoints: readonly Endpoint[],
  served: readonly Endpoint[],
): void {
  const methodsAt = (url: string, among: readonly Endpoint[]): string[] =>
    among.filter(({ path }) => anyParameters(path) === url).map(({ method }) => method)
  for (const url of new Set(endpoints.map(({ path }) => anyParameters(path)))) {
    const allowed = methodsAt(url, served)
    const defined = methodsAt(url, endpoints)
    const method = METHODS.filter(
      (name) =>
        !allowed.includes(name) && !scope.hasRoute({ method: name, url: scope.prefix + url }),
    )
    const refuse = (request: FastifyRequest, reply: FastifyReply): never => {
      reply.header('allow', allowed.join(', '))
      if (defined.includes(request.method)) throw readOnlyProblem()
      throw new Problem('method_not_allowed', `This path takes only ${defined.join(', ')}.`)
    }
    if (method.length) scope.route({ method, url, onRequest: refuse, handler: refuse })
  }
}

function routerPath(path: string): string {
  return path.replace(/\{(\w+)\}/g, ':$1')
}

/** The router takes `/{a}` and `/{b}` for one path. */
function anyParameters(path: string): string {
  return path.replace(/\{\w+\}/g, ':any')
}
