import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { type Engine, readOnlyProblem } from '../db/engine.ts'
import { keepSweeping } from '../db/retention.ts'
import { Problem } from '../src/problem.ts'
import { type AddRoute, routeAdder } from './borrowed-routes.ts'
import type { Endpoint } from './endpoint.ts'
import { type Identify, Pipeline } from './pipeline.ts'
import { logWarnings, loggable, sendProblem, toProblem } from './problems.ts'
import { inPiecesIfLong } from './response/send.ts'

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

  logWarnings(engine, scope.log)

  const pipeline = new Pipeline(engine, identify, closing)
  const served = endpoints.filter(({ access }) => access === 'read' || !engine.readOnly)
  const addRoute = routeAdder(scope, { exposeHeadRoute: true, onSend: inPiecesIfLong })
  for (const endpoint of served) {
    addRoute({
      method: endpoint.method,
      url: routerPath(endpoint.path),
      borrows: endpoint.borrowsRoute,
      handler: async (request, reply) => {
        try {
          await pipeline.serve(endpoint, request, reply)
          return await reply
        } catch (error) {
          throw toProblem(error)
        }
      },
    })
  }
  refuseOtherMethods(scope, addRoute, endpoints, served)

  if (engine.readOnly) return
  const stop = keepSweeping(engine.url, (error) =>
    scope.log.warn({ error: loggable(error) }, 'Clean-up failed.'),
  )
  scope.addHook('onClose', stop)
}

function refuseOtherMethods(
  scope: FastifyInstance,
  addRoute: AddRoute,
  endpoints: readonly Endpoint[],
  served: readonly Endpoint[],
): void {
  const methodsAt = (url: string, among: readonly Endpoint[]): string[] =>
    among
      .filter(({ path }) => anyParameters(path) === url)
      .flatMap(({ method }) => (method === 'GET' ? [method, 'HEAD'] : method))
  for (const url of new Set(endpoints.map(({ path }) => anyParameters(path)))) {
    const allowed = methodsAt(url, served)
    const defined = methodsAt(url, endpoints)
    const here = endpoints.filter(({ path }) => anyParameters(path) === url)
    const left = here
      .flatMap(({ yielded = [] }) => yielded)
      .filter((name) => !defined.includes(name))
    const taken = [...allowed, ...left]
    const method = METHODS.filter(
      (name) => !taken.includes(name) && !scope.hasRoute({ method: name, url: scope.prefix + url }),
    )
    const refuse = (request: FastifyRequest, reply: FastifyReply): never => {
      reply.header('allow', allowed.join(', '))
      if (defined.includes(request.method)) throw readOnlyProblem()
      throw new Problem('method_not_allowed', `This path takes only ${defined.join(', ')}.`)
    }
    const borrows = here.every(({ borrowsRoute }) => borrowsRoute)
    if (method.length) addRoute({ method, url, borrows, handler: refuse })
  }
}

function routerPath(path: string): string {
  return path.replace(/\{(\w+)\}/g, ':$1')
}

/** The router takes `/{a}` and `/{b}` for one path. */
function anyParameters(path: string): string {
  return path.replace(/\{\w+\}/g, ':any')
}
