// Webhooks as the routes show them, and as the client manages them.
import type { Paged, Paging } from '../access/team-types.ts'
import type { UserId } from '../id.ts'

export interface NewWebhook {
  readonly url: string
  /** How the types of its events start: `orders`, `orders.action.pay`. With none, it gets them all. */
  readonly types?: readonly string[]
}

export interface Webhook {
  readonly id: string
  readonly url: string
  readonly types: string[]
  /** It carries what this user may read. */
  readonly maker: UserId
  readonly created: string
  /** That of the token that made it. */
  readonly expires?: string
  /** Why nothing is sent: it answered 410, its maker is disabled, or its resources were dropped. */
  readonly disabled?: 'gone' | 'makerDisabled' | 'typesRemoved'
}

export interface DeliveryAttempt {
  readonly at: string
  /** The answer's HTTP status. With none, `error` says why. */
  readonly status: number | null
  /** `timeout`, `not_allowed`, or a code such as `ECONNREFUSED`. */
  readonly error?: string
}

export interface Delivery {
  /** The header `webhook-id` of each attempt. */
  readonly id: string
  readonly eventId: string
  /** It is `withheld` if the maker could no longer read the event when its turn came. */
  readonly state: 'pending' | 'delivered' | 'failed' | 'withheld'
  readonly created: string
  /** When a pending one is next tried. */
  readonly due?: string
  /** Oldest first. */
  readonly attempts: DeliveryAttempt[]
}

/** Those of the caller's own feed, or for its admins those of the team that the client names. */
export interface Webhooks {
  /** The secret is given this once. */
  readonly create: (webhook: NewWebhook) => Promise<Webhook & { readonly secret: string }>
  readonly list: (page?: Paging) => Promise<Paged<Webhook>>
  readonly delete: (id: string) => Promise<void>
  /** Newest first. */
  readonly deliveries: (id: string, page?: Paging) => Promise<Paged<Delivery>>
  /** Has it sent again at once, with a new round of retries. */
  readonly retry: (id: string, delivery: string) => Promise<Delivery>
}
