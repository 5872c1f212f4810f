import { covers } from '../../src/capability.ts'
import type { TeamId, UserId } from '../../src/id.ts'
import { Problem } from '../../src/problem.ts'

export interface Caller {
  /** For a visitor it is no user's id, and stands for all visitors. */
  readonly user: UserId
  readonly isVisitor?: true
  readonly name: string
  readonly scopes: readonly string[]
  readonly isAdmin?: boolean
  /** The one team that their token is for. */
  readonly team?: TeamId | undefined
  /** Their roles in the service's team, as the surrounding app tells them. */
  readonly roles?: readonly string[] | undefined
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
