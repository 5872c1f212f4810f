import type { FastifyPluginAsync, FastifyRequest } from 'fastify'
import { LRUCache } from 'lru-cache'
import { Engine } from '../db/engine.ts'
import type { ConnectionOptions } from '../db/options.ts'
import { type ContextOption, catalogOf } from '../src/catalog.ts'
import type { UserId } from '../src/id.ts'
import { Problem } from '../src/problem.ts'
import type { Route } from '../src/route.ts'
import type { Resources } from '../src/resource/record.ts'
import { resourceEndpoints } from './endpoints/all.ts'
import { userLookUpEndpoints } from './endpoints/users.ts'
import { mount } from './mount.ts'
import { openApiDocument } from './openapi/document.ts'

export interface Identity {
  /** Your app's lasting name or id for the user. Their records stay with this name. */
  readonly user: string
  /** The default is every scope. */
  readonly scopes?: readonly string[]
}

export type PluginOptions<
  All extends Resources,
  Routes extends readonly Route[],
> = ConnectionOptions & {
  readonly resources: All
  readonly routes?: Routes
  /** Says who is calling, or nothing for a 401. It runs after your app's own hooks. */
  readonly authenticate: (
    request: FastifyRequest,
  ) => Identity | undefined | Promise<Identity | undefined>
} & NoInfer<ContextOption<All, Routes>>

/** A Fastify plugin that serves resources in your app. What it changes stays within its own routes. */
export function records<const All extends Resources, const Routes extends readonly Route[] = []>(
  options: PluginOptions<All, Routes>,
): FastifyPluginAsync {
  return async (scope) => {
    const catalog = catalogOf(options.resources, options.routes)
    const endpoints = [...resourceEndpoints(catalog), ...userLookUpEndpoints]
    const document = JSON.stringify(openApiDocument(catalog, endpoints, scope.prefix))
    const engine = await Engine.open(catalog, options, options.context as object)
    scope.addHook('onClose', () => engine.close())
    scope.get('/openapi.json', (_request, reply) => reply.type('application/json').send(document))

    const ids = new LRUCache<string, UserId>({ max: 10_000 })
    const closing = new AbortController()
    scope.addHook('preClose', (done) => {
      closing.abort()
      done()
    })
    mount(scope, {
      engine,
      closing: closing.signal,
      endpoints,
      identify: async (request) => {
        const identity = await Promise.resolve(request).then(options.authenticate).catch(asRefusal)
        if (!identity) throw new Problem('unauthenticated', 'Sign in first.')
        const { user: name, scopes = ['*:*'] } = identity
        const user = ids.get(name) ?? (await engine.userNamed(name))
        if (!engine.readOnly) ids.set(name, user)
        return { user, name, scopes }
      },
    })
  }
}

/** Plugins such as @fastify/jwt refuse by throwing an error that has a status. */
function asRefusal(error: unknown): undefined {
  const { statusCode } = Object(error) as { statusCode?: unknown }
  if (statusCode === 401) return undefined
  throw statusCode === 403 ? new Problem('forbidden', 'You may not use this service.') : error
}
