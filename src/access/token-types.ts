// The service's API tokens, as a program manages them.
import type { TeamId } from '../id.ts'
import type { Service } from './principals.ts'
import type { Paged, Paging } from './team-types.ts'

export interface Token {
  readonly id: string
  readonly name: string
  readonly scopes: readonly string[]
  readonly created: string
  readonly expires?: string
  /** The one team that it is for. */
  readonly team?: TeamId
}

export interface TokenRequest extends Pick<Token, 'name' | 'scopes' | 'expires'> {
  /** The token is for this team alone. */
  readonly team?: TeamId | Service
}

export interface Tokens {
  /** `token` is the secret, which cannot be read again. */
  readonly create: (wanted: TokenRequest) => Promise<Token & { readonly token: string }>
  readonly list: (page?: Paging) => Promise<Paged<Token>>
  /** Also revokes every token that was made with it. */
  readonly revoke: (id: string) => Promise<void>
}
