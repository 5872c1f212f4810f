import type { TeamId, UserId } from '../../src/id.ts'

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
