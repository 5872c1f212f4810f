import type { UserId } from '../../src/id.ts'
import { Convoy } from './convoy.ts'
import { refusalIn } from './failures.ts'
import { type Lease, Pool, type PoolOptions } from './pool.ts'
import { whyUnreachable } from './unreachable.ts'
import { OF_REPLICA, type Sighting, WalMonitor } from './wal-monitor.ts'
import type { Warn } from './warnings.ts'

const NO_STANDBY =
  'It is not a standby. If it has been promoted, take it out of DATABASE_REPLICA_URLS.'
const STRANGER = 'It is of another cluster or timeline than the primary.'

/** One standby. When it fails, it is passed over until its monitor sees it again. */
export class Replica {
  readonly pool: Pool
  readonly monitor: WalMonitor
  readonly convoy = new Convoy('read', (users) => this.acquire(users))
  readonly #warn: Warn
  /** What has been logged since the replica was last well. */
  readonly #logged = new Set<string>()
  /** The monitor has a connection of its own, and can be well while the pool gets none. */
  #isPoolFailing = false

  constructor(options: PoolOptions, primaryHistory: () => string | undefined, warn: Warn) {
    this.#warn = warn
    const onFailure = (cause: unknown): void => {
      this.monitor.latest = undefined
      const why = whyUnreachable(cause, options.url, 'DATABASE_REPLICA_URLS')
      // One outage has many symptoms: a shutdown, a closed port, a server that is starting.
      this.#log(refusalIn(cause) ?? 'down', why, cause)
    }
    const onSighting = (sighting: Sighting | undefined): void => {
      const history = primaryHistory()
      if (!sighting) this.#log(NO_STANDBY)
      else if (history && history !== sighting.history) this.#log(STRANGER)
      else if (history && !this.#isPoolFailing) this.#logged.clear()
    }
    this.monitor = new WalMonitor(options.url, OF_REPLICA, { onSighting, onFailure })
    this.pool = new Pool({
      ...options,
      onFailure: (cause) => {
        this.#isPoolFailing = true
        onFailure(cause)
      },
    })
  }

  async acquire(users: readonly UserId[]): Promise<Lease> {
    const lease = await this.pool.acquire(users).catch((cause: unknown) => {
      throw new Error('A replica gave no connection.', { cause }) // Like a lost one, so the read goes again.
    })
    this.#isPoolFailing = false
    return lease
  }

  #log(kind: string, why = kind, cause: unknown = why): void {
    if (this.#logged.has(kind)) return
    this.#logged.add(kind)
    this.#warn(`Reads pass over ${this.pool.name}: ${why}`, cause)
  }
}
