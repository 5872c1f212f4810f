import { LRUCache } from 'lru-cache'
import { TRUSTED_FOR_MS } from '../../db/accounts/recent.ts'
import { findBearer, hashOf } from '../../db/accounts/tokens.ts'
import { ADMIN } from '../../db/accounts/users.ts'
import type { Engine } from '../../db/engine.ts'
import { NOBODY } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import { Problem } from '../../src/problem.ts'
import { RateLimit } from '../guards/rate-limit.ts'
import type { Caller } from './caller.ts'
import type { Refused, VerifyJwt } from './oidc.ts'

/** Anyone can send bad tokens, so each reason for refusing them is logged only this often. */
const LOG_REASON_EVERY_MS = 60_000

const JWT = /^eyJ[\w-]*\.[\w-]*\.[\w-]*$/

/** Whose a token is and until when, or else why it is nobody's, if that is worth logging. */
type Verdict = { readonly caller: Caller; readonly until: number } | Partial<Refused>

interface LookUp {
  readonly verdict: Promise<Verdict>
  readonly at: number
}

/** Turns an Authorization header into a caller, with at most one query per token at a time. */
export class Authenticator {
  readonly #engine: Engine
  readonly #verifyJwt: VerifyJwt | undefined
  readonly #strangers: RateLimit
  readonly #known = new LRUCache<string, LookUp>({ max: 10_000 })
  readonly #logged = new LRUCache<string, true>({ max: 100, ttl: LOG_REASON_EVERY_MS })

  constructor(engine: Engine, failuresPerSecond: number, verifyJwt?: VerifyJwt) {
    this.#engine = engine
    this.#verifyJwt = verifyJwt
    this.#strangers = new RateLimit(failuresPerSecond, 'failed authentications')
  }

  /** A long call asks again with whom it `began` as: after an erasure, the same JWT is a new user's. */
  async authenticate(
    header: string | undefined,
    address: () => string,
    began?: UserId,
  ): Promise<Caller> {
    const secret = /^Bearer +(\S+)$/i.exec(header ?? '')?.[1] ?? ''
    const hashed = hashOf(secret)
    const known = this.#known.get(hashed)
    // Charged before the look-up, which is what a flood would be after. A token that has worked is
    // exempt, so that a bad neighbour behind the same address cannot lock it out.
    if (!known) this.#strangers.spend(address())
    if (!secret)
      throw new Problem('unauthenticated', 'Send the header Authorization: Bearer <token>.')

    const isFresh =
      known && known.at > Math.max(this.#engine.changedAt, performance.now() - TRUSTED_FOR_MS)
    const verdict = await (isFresh ? known.verdict : this.#lookUp(secret, hashed, !began))
    if (!('caller' in verdict) || verdict.until <= Date.now()) {
      this.#known.delete(hashed)
      throw this.#refusal('reason' in verdict ? verdict.reason : undefined)
    }
    if (!known) this.#strangers.refund(address())
    const { caller } = verdict
    if (began && began !== caller.user) throw this.#refusal()
    return Object.assign({ recheck: () => this.authenticate(header, address, caller.user) }, caller)
  }

  /** The cause is what gets logged. The caller is not told it. */
  #refusal(reason?: string): Problem {
    const isNews = reason !== undefined && !this.#logged.has(reason)
    if (isNews) this.#logged.set(reason, true)
    const detail = 'The token is unknown, revoked or expired. Use another.'
    return new Problem('unauthenticated', detail, {}, isNews ? { cause: new Error(reason) } : {})
  }

  #lookUp(secret: string, hashed: string, mayBeNew: boolean): Promise<Verdict> {
    const at = performance.now()
    const isJwt = JWT.test(secret)
    const verdict =
      this.#verifyJwt && isJwt
        ? this.#fromIssuer(this.#verifyJwt, secret, mayBeNew)
        : this.#fromDatabase(hashed, isJwt)
    const wasKnown = this.#known.has(hashed)
    this.#known.set(hashed, { verdict, at })
    // An outage says nothing about a token: it is looked up again, but not charged as a stranger's.
    verdict.catch(() =>
      wasKnown ? this.#known.set(hashed, { verdict, at: -Infinity }) : this.#known.delete(hashed),
    )
    return verdict
  }

  async #fromDatabase(hashed: string, isJwt: boolean): Promise<Verdict> {
    // From the primary: a replica may not have heard of a new token, or of a revocation.
    const bearer = await findBearer(this.#engine.reader(NOBODY), hashed)
    if (!bearer) return isJwt ? { reason: 'It is a JWT, and OIDC_ISSUER is not set.' } : {}
    const { user, userName: name, token } = bearer
    const { scopes, id: tokenId, expires, team } = token
    // Nothing would then hold it to its team.
    if (team && !this.#engine.isShared)
      return { reason: 'It is for a team, and no resource is shared.' }
    return {
      caller: { user, name, isAdmin: name === ADMIN && !team, scopes, tokenId, expires, team },
      until: expires ? Date.parse(expires) : Infinity,
    }
  }

  async #fromIssuer(verify: VerifyJwt, jwt: string, mayBeNew: boolean): Promise<Verdict> {
    const verified = await verify(jwt)
    if ('reason' in verified) return verified
    const { name, expires, until } = verified
    const user = await this.#engine.userNamed(name, { mayBeNew })
    if (!user) return { reason: 'Its user is disabled.' }
    return { caller: { user, name, expires, scopes: ['*:*'] }, until }
  }
}
