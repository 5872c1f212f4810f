import type { Socket } from 'node:net'
import cors from '@fastify/cors'
import Fastify, { type FastifyInstance, LogController } from 'fastify'
import type { Engine } from '../db/engine.ts'
import type { Catalog } from '../src/catalog.ts'
import { Problem, invalid } from '../src/problem.ts'
import { Authenticator } from './authenticate.ts'
import { serveDocs } from './docs.ts'
import { serviceEndpoints } from './endpoints/all.ts'
import { callerOf, mount } from './mount.ts'
import { type OpenApiDocument, openApiDocument, probeOperation } from './openapi/document.ts'
import { requestHeaders, responseHeaders } from './openapi/headers.ts'
import { PROBLEM_JSON, sendProblem } from './problems.ts'

export interface AppOptions {
  readonly logLevel: string
  readonly logStream?: { write(line: string): unknown }
  readonly corsOrigins: readonly string[]
}

/** The standalone service, built but not listening. */
export async function buildApp(engine: Engine, options: AppOptions): Promise<FastifyInstance> {
  const app = Fastify({
    // Standard output is kept for what a person must see, such as the first token.
    logger: { level: options.logLevel, stream: options.logStream ?? process.stderr },
    logController: new LogController({ disableRequestLogging: true }),
    frameworkErrors: sendProblem,
    clientErrorHandler: refuseMalformed,
  })
  app.setErrorHandler(sendProblem)
  app.removeAllContentTypeParsers()
  app.setNotFoundHandler(() => {
    throw new Problem('not_found', 'There is no such route. /docs lists them all.')
  })
  if (app.log.level !== 'silent') logRequests(app)
  if (options.corsOrigins.length) {
    await app.register(cors, {
      origin: options.corsOrigins.includes('*') ? '*' : [...options.corsOrigins],
      methods: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
      allowedHeaders: ['Authorization', 'Content-Type', ...Object.keys(requestHeaders)],
      exposedHeaders: Object.keys(responseHeaders),
      strictPreflight: false,
      maxAge: 600,
    })
  }

  app.get('/healthz', () => ({ status: 'ok' }))
  app.get('/readyz', () => engine.ping().then(() => ({ status: 'ok' })))
  serveDocs(app, engine.catalog, serviceDocument(engine.catalog))

  const authenticator = new Authenticator(engine)
  await app.register((scope, _options, done) => {
    mount(scope, {
      engine,
      endpoints: serviceEndpoints(engine.catalog, () => authenticator.forgetAll()),
      identify: (request) => authenticator.authenticate(request.headers.authorization),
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

/** One line a request. Headers, query strings and bodies can hold secrets, so none is logged. */
function logRequests(app: FastifyInstance): void {
  app.addHook('onResponse', (request, reply, done) => {
    const { method, routeOptions, log } = request
    const ms = Math.round(reply.elapsedTime * 10) / 10
    log.info(
      {
        method,
        route: routeOptions.url,
        status: reply.statusCode,
        ms,
        user: callerOf(request)?.user,
      },
      'request',
    )
    done()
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
