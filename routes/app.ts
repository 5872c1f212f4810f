import cors from '@fastify/cors'
import Fastify, { type FastifyInstance, LogController } from 'fastify'
import type { Engine } from '../db/engine.ts'
import type { Catalog } from '../src/catalog.ts'
import { limits } from '../src/limits.ts'
import { Problem } from '../src/problem.ts'
import { Authenticator } from './auth/authenticate.ts'
import type { Issuer } from './auth/oidc.ts'
import { admitVisitors, networkOf } from './auth/visitors.ts'
import { serveDocs } from './docs.ts'
import { serviceEndpoints } from './endpoints/all.ts'
import { RateLimit } from './guards/rate-limit.ts'
import { REQUEST_MINUTES, refuseMalformed } from './malformed.ts'
import { Metrics } from './metrics.ts'
import { mount } from './mount.ts'
import { observe, requestIdOf } from './observe.ts'
import { type OpenApiDocument, openApiDocument, probeOperation } from './openapi/document.ts'
import { requestHeaders, responseHeaders } from './openapi/headers.ts'
import { sendProblem } from './problems.ts'
import { closeGracefully } from './shutdown.ts'

export interface AppOptions {
  readonly logLevel: string
  readonly logStream?: { write(line: string): unknown }
  readonly corsOrigins: readonly string[]
  readonly rateLimit: number
  readonly trustProxy: readonly string[]
  readonly oidc: Issuer | undefined
}

// What an API that serves no pages needs. HSTS belongs to whatever ends TLS in front of it.
const SECURITY_HEADERS = {
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
}

/** The standalone service, built but not listening. */
export async function buildApp(engine: Engine, options: AppOptions): Promise<FastifyInstance> {
  const app = Fastify({
    // Standard output is kept for what a person must see, such as the first token.
    logger: { level: options.logLevel, stream: options.logStream ?? process.stderr },
    logController: new LogController({ disableRequestLogging: true }),
    genReqId: requestIdOf,
    trustProxy: options.trustProxy.length > 0 && [...options.trustProxy],
    requestTimeout: REQUEST_MINUTES * 60_000,
    routerOptions: { ignoreTrailingSlash: true },
    return503OnClosing: false,
    pluginTimeout: 0, // It would also cut a graceful shutdown short.
    frameworkErrors: sendProblem,
    clientErrorHandler: refuseMalformed,
  })
  app.server.headersTimeout = limits.clientWaitMs
  app.setErrorHandler(sendProblem)
  app.removeAllContentTypeParsers()
  refuseUnrouted(app)
  app.addHook('onRequest', (request, reply, done) => {
    reply.headers(SECURITY_HEADERS).header('x-request-id', request.id)
    done()
  })
  const metrics = new Metrics(engine)
  const attribute = observe(app, metrics)
  const closing = closeGracefully(app)
  if (options.corsOrigins.length) await allowOrigins(app, options.corsOrigins)

  app.get('/healthz', () => ({ status: 'ok' }))
  app.get('/readyz', async () => {
    if (closing.aborted) throw new Problem('unavailable', 'This instance is shutting down.')
    await engine.ping()
    return { status: 'ok' }
  })
  serveDocs(app, engine.catalog, serviceDocument(engine.catalog))

  const verifyJwt = options.oidc && (await import('./auth/oidc.ts')).jwtVerifier(options.oidc)
  const authenticator = new Authenticator(engine, options.rateLimit, verifyJwt)
  const rate = new RateLimit(options.rateLimit, 'requests')
  const visitorOf = admitVisitors(options.rateLimit)
  await app.register((scope, _options, done) => {
    mount(scope, {
      engine,
      closing,
      endpoints: serviceEndpoints(engine.catalog, () => metrics.registry.metrics()),
      identify: async (request, isOpen) => {
        const { authorization } = request.headers
        if (isOpen && authorization === undefined) return visitorOf(request)
        const caller = await authenticator.authenticate(authorization, () => networkOf(request))
        attribute(request, caller.user)
        rate.spend(caller.user)
        return caller
      },
    })
    done()
  })
  return app
}

export function serviceDocument(catalog: Catalog): OpenApiDocument {
  const document = openApiDocument(catalog, serviceEndpoints(catalog))
  document.paths['/healthz'] = probeOperation('checkHealth', 'Is the process up?', false)
  document.paths['/readyz'] = probeOperation('checkReadiness', 'Can it reach the database?', true)
  return document
}

/** The endpoints refuse other methods themselves. This does so for the probes and the docs. */
function refuseUnrouted(app: FastifyInstance): void {
  const pages = new Set<string>()
  app.addHook('onRoute', function ({ method, url }) {
    if (this === app && method === 'GET') pages.add(url)
  })
  app.setNotFoundHandler(({ url }, reply) => {
    const [path = ''] = url.split('?')
    if (!pages.has(path)) {
      throw new Problem('not_found', 'There is no such route. /docs lists them all.')
    }
    reply.header('allow', 'GET, HEAD')
    throw new Problem('method_not_allowed', 'This path takes only GET, HEAD.')
  })
}

async function allowOrigins(app: FastifyInstance, origins: readonly string[]): Promise<void> {
  await app.register(cors, {
    origin: origins.includes('*') ? '*' : [...origins],
    methods: ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'],
    allowedHeaders: [
      'Authorization',
      'Content-Type',
      'X-Request-Id',
      ...Object.keys(requestHeaders),
    ],
    exposedHeaders: [...Object.keys(responseHeaders), 'X-Request-Id'],
    strictPreflight: false,
    maxAge: 600,
  })
}
