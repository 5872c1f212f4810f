import type { Clock } from '../src/jobs/clock.ts'

export interface ConnectionOptions {
  /** A `postgres://` URL, for a superuser or the database's owner. With none, the embedded server. */
  readonly url?: string | undefined
  /** Where the embedded server keeps its files, if there is no `url`. The default is `.data`. */
  readonly dataDir?: string | undefined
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
  /** Where webhooks may go: `public`, host names, addresses or networks. With none, they are off. */
  readonly webhookTargets?: readonly string[] | undefined
  /** For tests: one from `createClock`, which you can put forward. */
  readonly clock?: Clock | undefined
}

export const DEFAULT_DATA_DIR = '.data'

/** PostgreSQL's own ceiling on connections. */
const MAX_POOL_SIZE = 262_143

/** As the driver reads it: 0 and NaN mean the default, and Infinity means no limit. */
export function poolSizeOf({ poolSize = 0 }: ConnectionOptions): number {
  return Math.min(Math.ceil(poolSize) || 10, MAX_POOL_SIZE)
}
