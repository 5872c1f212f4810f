import type { FastifyRequest } from 'fastify'
import { LRUCache } from 'lru-cache'
import type { Engine } from '../../db/engine.ts'
import type { UserId } from '../../src/id.ts'
import { Problem } from '../../src/problem.ts'
import type { Caller } from './caller.ts'
import type { Identity } from './identity.ts'

/** An event stream rechecks its caller several times a second, which is too often for a session store. */
const TRUSTED_FOR_MS = 1000

/** Takes the word of the app that the plugin is in for who is calling. */
export function identifyThrough(
  authenticate: (request: FastifyRequest) => Identity | undefined | Promise<Identity | undefined>,
  engine: Engine,
): (request: FastifyRequest) => Promise<Caller> {
  const ids = new LRUCache<string, UserId>({ max: 10_000 })
  return async (request) => {
    // Only this once: it may spend a nonce or count a use, and so refuse the same request later.
    const identity = await Promise.resolve(request).then(authenticate).catch(asRefusal)
    if (!identity) throw signedOut()
    const { user: name, scopes = ['*:*'] } = identity
    if (typeof name !== 'string') {
      throw new TypeError('`authenticate` must return { user } with a string, or nothing.')
    }
    const user = ids.get(name) ?? (await engine.userNamed(name))
    if (!engine.readOnly) ids.set(name, user)
    return { user, name, scopes, recheck: identity.stillValid && recheckOf(identity) }
  }
}

function recheckOf(identity: Identity): () => Promise<void> {
  let askedAt = performance.now()
  let answer: Promise<boolean | undefined> = Promise.resolve(true)
  return async () => {
    if (performance.now() - askedAt >= TRUSTED_FOR_MS) {
      askedAt = performance.now()
      answer = Promise.resolve()
        .then(() => identity.stillValid?.())
        .catch(asRefusal)
    }
    if (!(await answer)) throw signedOut()
  }
}

function signedOut(): Problem {
  return new Problem('unauthenticated', 'Sign in first.')
}

/** Plugins such as @fastify/jwt refuse by throwing an error that has a status. */
function asRefusal(error: unknown): undefined {
  const { statusCode } = Object(error) as { statusCode?: unknown }
  if (statusCode === 401) return undefined
  throw statusCode === 403 ? new Problem('forbidden', 'You may not use this service.') : error
}
