// Fastify refuses a second route at one path, and an app that uses the plugin may add its own at any
// time. So a path such as `/v1/x/aggregate` can do without a route, and borrow that of `/v1/x/{id}`.
import type { FastifyInstance, FastifyReply, FastifyRequest, RouteShorthandOptions } from 'fastify'

type Handler = (request: FastifyRequest, reply: FastifyReply) => unknown

export type AddRoute = (route: {
  readonly method: string | string[]
  readonly url: string
  /** It is served by the route that has a parameter in place of its last segment. */
  readonly borrows: boolean | undefined
  readonly handler: Handler
}) => void

/** All of the routes get `options`, as any of them may serve another. */
export function routeAdder(scope: FastifyInstance, options: RouteShorthandOptions): AddRoute {
  const borrowers = new Map<string, Handler>()
  const lending = (url: string, own: Handler): Handler => {
    const [, start, parameter] = /^(.*\/):(\w+)$/.exec(url) ?? []
    if (!parameter) return own
    return (request, reply) => {
      const method = request.method === 'HEAD' ? 'GET' : request.method
      const last = (request.params as Record<string, string>)[parameter]
      const borrower = borrowers.size ? borrowers.get(`${method} ${start}${last}`) : undefined
      return (borrower ?? own)(request, reply)
    }
  }
  return ({ method, url, borrows, handler }) => {
    if (borrows) for (const name of [method].flat()) borrowers.set(`${name} ${url}`, handler)
    else scope.route({ ...options, method, url, handler: lending(url, handler) })
  }
}
