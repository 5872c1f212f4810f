import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { type Engine, readOnlyProblem } from '../db/engine.ts'
import { keepSweeping } from '../db/retention.ts'
import { Problem } from '../src/problem.ts'
import { whenClosed } from './response/when-closed.ts'
import type { Answer, Endpoint } from './endpoint.ts'
import { type Identify, Pipeline } from './pipeline.ts'
import { loggable, sendProblem, toProblem } from './problems.ts'
import { toStream } from './response/stream.ts'

export interface Mounting {
  readonly engine: Engine
  readonly endpoints: readonly Endpoint[]
  readonly identify: Identify
  /** Ends the event streams, which would otherwise keep the server from closing. */
  readonly closing: AbortSignal
}

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']

/** Adds the endpoints to a Fastify scope, whose body parsing and error handling it takes over. */
export function mount(
  scope: FastifyInstance,
  { engine, endpoints, identify, closing }: Mounting,
): void {
  scope.setErrorHandler((error: { code?: unknown }, request, reply) => {
    // What a surrounding app's hooks throw goes on to that app's own handler.
    if (!(error instanceof Problem) && !String(error.code).startsWith('FST_ERR_CTP_'))
      throw error as Error
    sendProblem(error, request, reply)
  })
  scope.removeAllContentTypeParsers()
  scope.addContentTypeParser('*', (_request, unread, done) => done(null, unread))

  engine.onWarning = (message, cause) => scope.log.warn({ error: loggable(cause) }, message)

  const pipeline = new Pipeline(engine, identify, closing)
  const served = endpoints.filter(({ access }) => access === 'read' || !engine.readOnly)
  for (const endpoint of served) {
    scope.route({
      method: endpoint.method,
      url: routerPath(endpoint.path),
      handler: async (request, reply) => {
        try {
          return await send(reply, scope.prefix, {
            status: endpoint.success.status,
            ...(await pipeline.serve(endpoint, request, reply)),
          })
        } catch (error) {
          throw toProblem(error)
        }
      },
    })
  }
  refuseOtherMethods(scope, endpoints, served)

  if (engine.readOnly) return
  const stop = keepSweeping(engine.url, (error) =>
    scope.log.warn({ error: loggable(error) }, 'Clean-up failed.'),
  )
  scope.addHook('onClose', stop)
}

async function send(
  reply: FastifyReply,
  prefix: string,
  { status = 200, headers = {}, body }: Answer,
): Promise<FastifyReply> {
  const onError = (error: unknown): void =>
    reply.log.warn({ error: loggable(error) }, 'A response broke off.')
  const payload = typeof body === 'object' ? await toStream(body, onError) : body
  // Fastify would otherwise run a stream to its end for a HEAD, or for a client that has gone.
  if (typeof payload === 'object') whenClosed(reply.raw, () => payload.destroy())
  if (body !== undefined) reply.type('application/json; charset=utf-8')
  reply.code(status).headers(headers)
  if (headers.location) reply.header('location', prefix + headers.location)
  return reply.send(payload)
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
    if (method.length) scope.route({ method, url, handler: refuse })
  }
}

function routerPath(path: string): string {
  return path.replace(/\{(\w+)\}/g, ':$1')
}

/** The router takes `/{a}` and `/{b}` for one path. */
function anyParameters(path: string): string {
  return path.replace(/\{\w+\}/g, ':any')
}
