import type { FastifyRequest } from 'fastify'
import { LRUCache } from 'lru-cache'
import { Recent } from '../../db/accounts/recent.ts'
import type { Engine } from '../../db/engine.ts'
import { rolesOf } from '../../src/access/across.ts'
import { ADMIN_ROLE } from '../../src/access/roles.ts'
import type { UserId } from '../../src/id.ts'
import { Problem } from '../../src/problem.ts'
import { isProblem } from '../../src/resource/refusal.ts'
import type { Caller } from './caller.ts'
import type { Identity } from './identity.ts'
import { admitVisitors } from './visitors.ts'

/** An event stream rechecks its caller several times a second, which is too often for a session store. */
const TRUSTED_FOR_MS = 1000

export interface HostApp {
  readonly authenticate: (
    request: FastifyRequest,
  ) => Identity | undefined | Promise<Identity | undefined>
  readonly visitorRateLimit: number
  /** Whether its `admin` role manages users. */
  readonly userRoutes: boolean
}

/** Takes the word of the app that the plugin is in for who is calling. */
export function identifyThrough(
  { authenticate, visitorRateLimit, userRoutes }: HostApp,
  engine: Engine,
): (request: FastifyRequest, isOpen: boolean) => Promise<Caller> {
  const visitorOf = admitVisitors(visitorRateLimit)
  const usesRoles = engine.isShared || userRoutes
  const idOf = userFinder(engine, { outlastsOutage: !usesRoles })
  // Where they would mean nothing, `roles` may be anything that the app's own user has.
  const rolesIn = usesRoles ? roleChecker(engine) : undefined
  return async (request, isOpen) => {
    // Only this once: it may spend a nonce or count a use, and so refuse the same request later.
    const identity = await Promise.resolve(request).then(authenticate).catch(asRefusal)
    if (!identity) {
      if (isOpen && request.headers.authorization === undefined) return visitorOf(request)
      throw signedOut()
    }
    const { user: name, scopes = ['*:*'] } = identity
    if (typeof name !== 'string') {
      throw new TypeError('`authenticate` must return { user } with a string, or nothing.')
    }
    const roles = rolesIn?.(identity)
    const user = await idOf(name, true)
    if (!user) throw disabled()
    const stillValid = identity.stillValid && recheckOf(identity)
    const recheck = async (): Promise<void> => {
      await stillValid?.()
      // After an erasure the name is someone else's.
      if ((await idOf(name, false)) !== user) throw disabled()
    }
    const isAdmin = userRoutes && roles?.includes(ADMIN_ROLE)
    return { user, name, scopes, roles, isAdmin, recheck }
  }
}

type FindUser = (name: string, mayBeNew: boolean) => Promise<UserId | undefined>

/** An app that manages no users here goes on reading from its replicas while the primary is away. */
function userFinder(engine: Engine, { outlastsOutage }: { outlastsOutage: boolean }): FindUser {
  const recent = new Recent<UserId | undefined>()
  const lastKnown = new LRUCache<string, UserId>({ max: 10_000 })
  const lookUp: FindUser = async (name, mayBeNew) => {
    try {
      const user = await engine.userNamed(name, { mayBeNew })
      if (outlastsOutage) lastKnown.set(name, user)
      return user
    } catch (error) {
      if (isProblem(error, 'unavailable') && lastKnown.has(name)) return lastKnown.get(name)
      throw error
    }
  }
  return (name, mayBeNew) =>
    recent.get(`${engine.changedAt} ${mayBeNew} ${name}`, () => lookUp(name, mayBeNew))
}

/** An app may have roles of its own too, so one that is not defined here only counts for nothing. */
function roleChecker(engine: Engine): (identity: Identity) => string[] {
  const known = rolesOf(engine.catalog.models)
  const logged = new LRUCache<string, true>({ max: 100 })
  return ({ roles = [] }) => {
    if (!Array.isArray(roles satisfies object) || roles.some((role) => typeof role !== 'string')) {
      throw new TypeError(
        "`authenticate` must return `roles` as a list of names, such as ['admin'].",
      )
    }
    for (const role of roles.filter((each) => !known.includes(each) && !logged.has(each))) {
      logged.set(role, true)
      const warning = `\`authenticate\` gave the role "${role}", which is not one of ${known.join(', ')}.`
      engine.onWarning(warning, undefined)
    }
    return known.filter((role) => roles.includes(role))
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

function disabled(): Problem {
  return new Problem('unauthenticated', 'This user has been disabled.')
}

/** Plugins such as @fastify/jwt refuse by throwing an error that has a status. */
function asRefusal(error: unknown): never {
  const { statusCode } = Object(error) as { statusCode?: unknown }
  if (statusCode === 401) throw signedOut()
  throw statusCode === 403 ? new Problem('forbidden', 'You may not use this service.') : error
}
