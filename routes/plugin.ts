import type { FastifyInstance, FastifyPluginAsync, FastifyRequest } from 'fastify'
import { Engine } from '../db/engine.ts'
import type { ConnectionOptions } from '../db/options.ts'
import { type ContextOption, catalogOf, sharesRecords } from '../src/catalog.ts'
import type { Route } from '../src/route.ts'
import type { Resources } from '../src/resource/record.ts'
import { SetupError } from '../src/setup-error.ts'
import { identifyThrough } from './auth/host-app.ts'
import type { Identity } from './auth/identity.ts'
import { pluginEndpoints } from './endpoints/all.ts'
import type { Api, ReadOnlyApi } from './host/api-types.ts'
import { Callers } from './host/callers.ts'
import { Lender } from './host/lender.ts'
import { checkStrictly } from './host/strict.ts'
import { mount } from './mount.ts'
import { openApiDocument } from './openapi/document.ts'

export type { Identity }

export type PluginOptions<
  All extends Resources,
  Routes extends readonly Route[],
> = ConnectionOptions & {
  readonly resources: All
  readonly routes?: Routes
  /** Says who is calling, or nothing for a visitor, who gets 401 where nothing is open. It runs after your app's own hooks. */
  readonly authenticate: (
    request: FastifyRequest,
  ) => Identity | undefined | Promise<Identity | undefined>
  /** Requests a second from each visitor's address. The default is 1,000, and 0 is no limit. */
  readonly visitorRateLimit?: number
  /**
   * Whether to serve `PATCH` and `DELETE /v1/users/{id}`, for callers with the role `admin`. Your app
   * may have those paths itself, so the default is only if a team or the service owns a resource.
   */
  readonly userRoutes?: boolean
  /** `false` leaves `/v1/teams` to your app, which can manage teams through `db.teams`. */
  readonly teamRoutes?: boolean
  /** `false` serves only `routes`, for an app whose own routes are its whole API. */
  readonly generatedRoutes?: boolean
  /** `false` leaves timers, effects and the sending of webhooks to other instances, or to `db.jobs`. */
  readonly worker?: boolean
} & NoInfer<ContextOption<All, Routes>>

type AnyOptions = PluginOptions<Resources, readonly Route[]>

/** How long before Fastify would give up on the plugin, so that ours is the error that is seen. */
const HEAD_START_MS = 100
const VISITOR_RATE_LIMIT = 1000

/**
 * A Fastify plugin that serves resources in your app, and shares its database with your own routes.
 * What it changes stays within its routes, and those of yours that use `schemasOf`.
 */
export function records<
  const All extends Resources,
  const Routes extends readonly Route[] = [],
  IsReadOnly extends boolean = false,
>(
  options: PluginOptions<All, Routes> & { readonly readOnly?: IsReadOnly },
): IsReadOnly extends false ? Api<All> : ReadOnlyApi<All>
/** The plugin alone, where type arguments or the options' declared type hide `readOnly` from the above. */
export function records<const All extends Resources, const Routes extends readonly Route[] = []>(
  options: PluginOptions<All, Routes>,
): FastifyPluginAsync
export function records(first: AnyOptions | FastifyInstance, options?: AnyOptions): unknown {
  // Most plugins are registered as `app.register(records, options)`, and JavaScript allows it.
  if (options && 'addHook' in first) return serveIn(first, options, new Lender())
  const lender = new Lender()
  const plugin: FastifyPluginAsync = (app, registration, ...fromFastify: unknown[]) => {
    lender.watch(app)
    app.addHook('onRoute', checkStrictly)
    // Whoever calls it by hand, or wraps it in fastify-plugin, has chosen its scope and its prefix.
    if (!fromFastify.length || Symbol.for('plugin-meta') in plugin) {
      return serveIn(app, first as AnyOptions, lender)
    }
    void app.register((scope) => serveIn(scope, first as AnyOptions, lender), registration)
    return Promise.resolve()
  }
  // Fastify's mark for a plugin that has no scope of its own, so that the hook sees the app's routes.
  return lender.addTo(Object.assign(plugin, { [Symbol.for('skip-override')]: true }))
}

async function serveIn(scope: FastifyInstance, options: AnyOptions, lender: Lender): Promise<void> {
  const began = performance.now()
  if (typeof options.authenticate !== 'function' || !Array.isArray(options.resources)) {
    throw new SetupError(
      'The plugin needs `resources` and `authenticate`: app.register(records({ url, resources, authenticate })).',
    )
  }
  const catalog = catalogOf(options.resources, options.routes)
  const { authenticate, visitorRateLimit = VISITOR_RATE_LIMIT } = options
  const { userRoutes = sharesRecords(catalog), teamRoutes = true, worker = true } = options
  if (!Number.isInteger(visitorRateLimit) || visitorRateLimit < 0) {
    throw new SetupError('`visitorRateLimit` must be a whole number of requests a second, or 0.')
  }
  const { generatedRoutes = true } = options
  for (const [name, value] of Object.entries({ worker, generatedRoutes })) {
    if (typeof value !== 'boolean') throw new SetupError(`\`${name}\` must be true or false.`)
  }
  // An app that has not asked for webhooks may have those paths itself.
  const webhookRoutes = !!options.webhookTargets?.length
  const endpoints = pluginEndpoints(catalog, { userRoutes, teamRoutes, webhookRoutes }).filter(
    ({ isCustom }) => generatedRoutes || isCustom,
  )
  const document = JSON.stringify(openApiDocument(catalog, endpoints, scope.prefix))
  const opening = Engine.open(catalog, options, options.context)
  const engine = await inTime(opening, began, scope.initialConfig.pluginTimeout)
  scope.addHook('onClose', () => engine.close())
  if (endpoints.length) serveDocument(scope, document)

  const closing = new AbortController()
  scope.addHook('onReady', (done) => {
    if (worker) engine.startWorking()
    done()
  })
  scope.addHook('preClose', (done) => {
    closing.abort()
    void engine.stopWorking() // Beside the last requests. `onClose` waits for it.
    done()
  })
  const callers = new Callers(
    identifyThrough({ authenticate, visitorRateLimit, userRoutes }, engine),
  )
  mount(scope, { engine, closing: closing.signal, endpoints, identify: callers.ofGeneratedRoute })
  lender.open(engine, callers)
}

/** The app's hooks get text. What goes out is bytes, which all answers share: text is copied for each. */
function serveDocument(scope: FastifyInstance, text: string): void {
  const bytes = Buffer.from(text)
  scope.get(
    '/openapi.json',
    { onSend: (_request, _reply, payload, done) => done(null, payload === text ? bytes : payload) },
    (_request, reply) => reply.type('application/json; charset=utf-8').send(text),
  )
}

/** A plugin cannot lengthen the app's `pluginTimeout`, but it can say what took the time. */
function inTime(opening: Promise<Engine>, began: number, pluginTimeout = 0): Promise<Engine> {
  if (!pluginTimeout) return opening
  return new Promise((resolve, reject) => {
    const giveUp = (): void => {
      // Nothing will use it, and its connections would keep the process alive.
      opening.then((engine) => engine.close()).catch(() => {})
      reject(
        new SetupError(
          `The database was not reached and migrated within Fastify's pluginTimeout of ${pluginTimeout} ms. ` +
            'Run `typestate-records migrate` before the app starts, or make it with Fastify({ pluginTimeout: 0 }).',
        ),
      )
    }
    const timer = setTimeout(
      giveUp,
      Math.max(0, began + pluginTimeout - HEAD_START_MS - performance.now()),
    )
    void opening.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}
