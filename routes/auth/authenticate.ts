import { LRUCache } from 'lru-cache'
import { findBearer, hashOf } from '../../db/accounts/tokens.ts'
import { ADMIN } from '../../db/accounts/users.ts'
import { NOBODY } from '../../db/connection/preamble.ts'
import type { Engine } from '../../db/engine.ts'
import { Problem } from '../../src/problem.ts'
import { RateLimit } from '../guards/rate-limit.ts'
import type { Caller } from './caller.ts'
import type { VerifyJwt } from './oidc.ts'

/** Counted from before the look-up, so a revocation reaches every instance within 2 s. */
const TRUSTED_FOR_MS = 1500

const JWT = /^eyJ[\w-]*\.[\w-]*\.[\w-]*$/

interface LookUp {
  readonly caller: Promise<Caller | undefined>
  readonly at: number
}

/** Turns an Authorization header into a caller, with at most one query per token at a time. */
export class Authenticator {
  readonly #engine: Engine
  readonly #verifyJwt: VerifyJwt | undefined
  readonly #strangers: RateLimit
  readonly #known = new LRUCache<string, LookUp>({ max: 10_000 })
  #revokedAt = -Infinity

  constructor(engine: Engine, failuresPerSecond: number, verifyJwt?: VerifyJwt) {
    this.#engine = engine
    this.#verifyJwt = verifyJwt
    this.#strangers = new RateLimit(failuresPerSecond, 'failed authentications')
  }

  async authenticate(header: string | undefined, address: () => string): Promise<Caller> {
    const secret = /^Bearer +(\S+)$/i.exec(header ?? '')?.[1] ?? ''
    const hashed = hashOf(secret)
    const known = this.#known.get(hashed)
    // Charged before the look-up, which is what a flood would be after. A token that has worked is
    // exempt, so that a bad neighbour behind the same address cannot lock it out.
    if (!known) this.#strangers.spend(address())
    if (!secret)
      throw new Problem('unauthenticated', 'Send the header Authorization: Bearer <token>.')

    const isFresh =
      known && known.at > Math.max(this.#revokedAt, performance.now() - TRUSTED_FOR_MS)
    const caller = await (isFresh ? known.caller : this.#lookUp(secret, hashed))
    if (!caller || (caller.expires && Date.parse(caller.expires) <= Date.now())) {
      this.#known.delete(hashed)
      throw new Problem('unauthenticated', 'The token is unknown, revoked or expired. Use another.')
    }
    if (!known) this.#strangers.refund(address())
    return Object.assign({ recheck: () => this.authenticate(header, address) }, caller)
  }

  /** After a revocation, which may have taken any number of tokens with it. */
  distrustAll(): void {
    this.#revokedAt = performance.now()
  }

  #lookUp(secret: string, hashed: string): Promise<Caller | undefined> {
    const at = performance.now()
    const caller =
      this.#verifyJwt && JWT.test(secret)
        ? this.#fromIssuer(this.#verifyJwt, secret)
        : this.#fromDatabase(hashed)
    const wasKnown = this.#known.has(hashed)
    this.#known.set(hashed, { caller, at })
    // An outage says nothing about a token: it is looked up again, but not charged as a stranger's.
    caller.catch(() =>
      wasKnown ? this.#known.set(hashed, { caller, at: -Infinity }) : this.#known.delete(hashed),
    )
    return caller
  }

  async #fromDatabase(hashed: string): Promise<Caller | undefined> {
    // From the primary: a replica may not have heard of a new token, or of a revocation.
    const bearer = await findBearer(this.#engine.reader(NOBODY), hashed)
    if (!bearer) return undefined
    const { user, userName: name, token } = bearer
    return {
      user,
      name,
      isAdmin: name === ADMIN,
      scopes: token.scopes,
      tokenId: token.id,
      expires: token.expires,
    }
  }

  async #fromIssuer(verify: VerifyJwt, jwt: string): Promise<Caller | undefined> {
    const verified = await verify(jwt)
    return (
      verified && {
        ...verified,
        user: await this.#engine.userNamed(verified.name),
        scopes: ['*:*'],
      }
    )
  }
}
