import { LRUCache } from 'lru-cache'
import { findBearer, hashOf } from '../db/accounts/tokens.ts'
import { NOBODY } from '../db/connection/preamble.ts'
import type { Engine } from '../db/engine.ts'
import { Problem } from '../src/problem.ts'
import type { Caller } from './caller.ts'

/** Counted from before the look-up, so a revocation reaches every instance within 2 s. */
const TRUSTED_FOR_MS = 1500

/** Turns an Authorization header into a caller, with at most one query per token at a time. */
export class Authenticator {
  readonly #engine: Engine
  readonly #known = new LRUCache<string, Promise<Caller | undefined>>({
    max: 10_000,
    ttl: TRUSTED_FOR_MS,
  })

  constructor(engine: Engine) {
    this.#engine = engine
  }

  async authenticate(header: string | undefined): Promise<Caller> {
    const secret = /^Bearer +(\S+)$/i.exec(header ?? '')?.[1]
    if (!secret)
      throw new Problem('unauthenticated', 'Send the header Authorization: Bearer <token>.')
    const hashed = hashOf(secret)
    const caller = await (this.#known.get(hashed) ?? this.#lookUp(hashed))
    if (!caller || (caller.expires && Date.parse(caller.expires) <= Date.now())) {
      throw new Problem('unauthenticated', 'The token is unknown, revoked or expired. Use another.')
    }
    return caller
  }

  /** After a revocation, which may have taken any number of tokens with it. */
  forgetAll(): void {
    this.#known.clear()
  }

  #lookUp(hashed: string): Promise<Caller | undefined> {
    const lookUp = findBearer(this.#engine.reader(NOBODY), hashed).then((bearer) => {
      if (!bearer) return undefined
      const { user, userName: name, token } = bearer
      return { user, name, scopes: token.scopes, tokenId: token.id, expires: token.expires }
    })
    this.#known.set(hashed, lookUp)
    const forget = (): void => void this.#known.delete(hashed)
    lookUp.then((caller) => caller ?? forget(), forget)
    return lookUp
  }
}
