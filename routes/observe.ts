import { randomUUID } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { UserId } from '../src/id.ts'
import type { Metrics } from './metrics.ts'

/** A load balancer's id is kept, so that one request can be followed through both logs. */
export function requestIdOf({ headers }: IncomingMessage): string {
  const given = headers['x-request-id']
  return typeof given === 'string' && /^[\w.:=/+-]{1,128}$/.test(given) ? given : randomUUID()
}

/** Measures and logs each request. Returns the way to say whose it was. */
export function observe(
  app: FastifyInstance,
  metrics: Metrics,
): (request: FastifyRequest, user: UserId) => void {
  app.decorateRequest('userId', null)
  app.addHook('onResponse', (request, { statusCode: status, elapsedTime }, done) => {
    // The route's pattern and no more: paths, queries, headers and bodies can all hold secrets.
    const { method, routeOptions } = request
    const route = routeOptions.url ?? 'none'
    metrics.requests.observe({ method, route, status }, elapsedTime / 1000)
    const user = request.getDecorator<UserId | null>('userId') ?? undefined
    request.log.info(
      { method, route, status, ms: Math.round(elapsedTime * 10) / 10, user },
      'request',
    )
    done()
  })
  return (request, user) => request.setDecorator('userId', user)
}
