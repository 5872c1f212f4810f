export interface ConnectionOptions {
  /** A `postgres://` URL, for a superuser or the database's owner. */
  readonly url: string
  /** The folder that `migrate generate` writes to. The default is `migrations`. */
  readonly migrations?: string | undefined
  /** Streaming replicas of that server, one URL each, for reads to be spread over. */
  readonly replicaUrls?: readonly string[]
  /** Opens no write pool and runs no migration. */
  readonly readOnly?: boolean
  /** `false` for a pooler that lacks prepared statements. */
  readonly prepare?: boolean
  /** Connections in each pool. The default is 10. */
  readonly poolSize?: number
}
