import type { Socket } from 'node:net'
import cors from '@fastify/cors'
import Fastify, { type FastifyInstance, LogController } from 'fastify'
import type { Engine } from '../db/engine.ts'
import type { Catalog } from '../src/catalog.ts'
import { limits } from '../src/limits.ts'
import { Problem, invalid } from '../src/problem.ts'
import { Authenticator } from './auth/authenticate.ts'
import type { Issuer } from './auth/oidc.ts'
import { serveDocs } from './docs.ts'
import { serviceEndpoints } from './endpoints/all.ts'
import { RateLimit } from './guards/rate-limit.ts'
import { Metrics } from './metrics.ts'
import { mount } from './mount.ts'
import { observe, requestIdOf } from './observe.ts'
import { type OpenApiDocument, openApiDocument, probeOperation } from './openapi/document.ts'
import { requestHeaders, responseHeaders } from './openapi/headers.ts'
import { PROBLEM_JSON, sendProblem } from './problems.ts'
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
    requestTimeout: 15 * 60_000, // Room for the largest import. A JSON body has a limit of its own.
    routerOptions: { ignoreTrailingSlash: true },
    return503OnClosing: false,
    pluginTimeout: 0, // It would also cut a graceful shutdown short.
    frameworkErrors: sendProblem,
    clientErrorHandler: refuseMalformed,
  })
  app.server.headersTimeout = limits.clientWaitMs
  app.setErrorHandler(sendProblem)
  app.removeAllContentTypeParsers()
  app.setNotFoundHandler(() => {
    throw new Problem('not_found', 'There is no such route. /docs lists them all.')
  })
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
  await app.register((scope, _options, done) => {
    mount(scope, {
      engine,
      closing,
      endpoints: serviceEndpoints(engine.catalog, {
        onRevoked: () => authenticator.distrustAll(),
        scrape: () => metrics.registry.metrics(),
      }),
      identify: async (request) => {
        const caller = await authenticator.authenticate(request.headers.authorization, () =>
          String(request.ip),
        )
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

async function allowOrigins(app: FastifyInstance, origins: readonly string[]): Promise<void> {
  await app.register(cors, {
    origin: origins.includes('*') ? '*' : [...origins],
    methods: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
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

/** For what Node's HTTP parser refuses, before there is a request to reply to. */
function refuseMalformed(error: { code: string }, socket: Socket): void {
  if (!socket.writable || error.code === 'ECONNRESET') return void socket.destroy()
  const problem =
    error.code === 'HPE_HEADER_OVERFLOW'
      ? new Problem('too_large', 'The URL and headers are over the limit of 16 KiB.')
      : invalid([
          {
            pointer: '',
            detail: 'The request is not well-formed HTTP, or did not arrive in time.',
          },
        ])
  const body = JSON.stringify(problem)
  const head = [
    `HTTP/1.1 ${problem.status} ${problem.toJSON().title}`,
    `content-type: ${PROBLEM_JSON}`,
    `content-length: ${Buffer.byteLength(body)}`,
    'connection: close',
  ]
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy())
}
