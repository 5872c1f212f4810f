import { covers } from '../../src/capability.ts'
import type { UserId } from '../../src/id.ts'
import { Problem } from '../../src/problem.ts'

export interface Caller {
  readonly user: UserId
  readonly name: string
  readonly scopes: readonly string[]
  readonly isAdmin?: boolean
  /** The id of the token in use, if this service issued it. */
  readonly tokenId?: string
  readonly expires?: string | undefined
  /** For a long response: rejects once the token is revoked or has expired. */
  readonly recheck?: () => Promise<unknown>
}

export function requireScopes(caller: Caller, scopes: readonly string[]): void {
  const missing = scopes.find((scope) => !covers(caller.scopes, scope))
  if (missing) throw new Problem('forbidden', `This needs a token with the scope ${missing}.`)
}
