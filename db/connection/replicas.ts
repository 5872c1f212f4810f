import { LRUCache } from 'lru-cache'
import type { UserId } from '../../src/id.ts'
import { Convoy } from './convoy.ts'
import { isFatal } from './failures.ts'
import { type Lease, Pool, type PoolOptions } from './pool.ts'
import {
  AFTER_COMMIT,
  OF_PRIMARY,
  OF_REPLICA,
  type Position,
  type Sighting,
  WalMonitor,
} from './wal-monitor.ts'

/** A replica that is further behind than this, or has been silent for as long, is passed over. */
const MAX_LAG_MS = 1000

/** One standby. When it fails, it is passed over until its monitor sees it again. */
export class Replica {
  readonly pool: Pool
  readonly monitor: WalMonitor
  readonly convoy = new Convoy('read', () => this.acquire())

  constructor(options: PoolOptions) {
    this.pool = new Pool(options)
    this.monitor = new WalMonitor(options.url, OF_REPLICA)
  }

  async acquire(): Promise<Lease> {
    const lease = await this.pool.acquire().catch((cause: unknown) => {
      this.monitor.latest = undefined
      throw new Error('A replica gave no connection.', { cause }) // Like a lost one, so the read goes again.
    })
    const send: Lease['send'] = (statements) =>
      lease.send(statements).catch((error: unknown) => {
        if (isFatal(error)) this.monitor.latest = undefined
        throw error
      })
    return { ...lease, send }
  }
}

export interface ReplicaStatus {
  readonly usable: boolean
  readonly lagBytes: number | undefined
}

/** Knows how far each replica has replayed, and where each user last wrote. */
export class Replicas {
  readonly pools: readonly Pool[]
  readonly #replicas: readonly Replica[]
  readonly #primary: WalMonitor
  /** The primary's positions over the last MAX_LAG_MS. Every replica in use is past the first. */
  readonly #recent: Sighting[] = []
  // After a second the lag limit covers a write by itself, so these need not be kept for long.
  readonly #written = new LRUCache<UserId, Position>({ max: 100_000 })
  #turn = 0

  constructor(primary: Omit<PoolOptions, 'name'>, urls: readonly string[]) {
    this.#primary = new WalMonitor(primary.url, OF_PRIMARY, (sighting) => {
      if (sighting.history !== this.#recent[0]?.history) this.#recent.length = 0
      this.#recent.push(sighting)
      while (sighting.at - (this.#recent[0] ?? sighting).at > MAX_LAG_MS) this.#recent.shift()
    })
    this.#replicas = urls.map(
      (url, index) => new Replica({ ...primary, url, name: `replica-${index + 1}` }),
    )
    this.pools = this.#replicas.map(({ pool }) => pool)
  }

  /** Called once a commit is done: any sooner, the position would not cover it. */
  async noteWrite(lease: Lease, users: readonly UserId[]): Promise<void> {
    const [rows] = await lease.send([AFTER_COMMIT])
    const position = BigInt(rows?.[0]?.[0] ?? 0)
    for (const user of users)
      if (position > this.lastWriteOf(user)) this.#written.set(user, position)
  }

  lastWriteOf(user: UserId): Position {
    return this.#written.get(user) ?? 0n
  }

  /** A replica that has the user's writes and `seen`, if there is one. */
  choose(user: UserId, seen: Position): Replica | undefined {
    const written = this.lastWriteOf(user)
    const fit = this.#replicas.filter(({ monitor }) =>
      this.#hasReplayed(monitor, written > seen ? written : seen),
    )
    return fit[this.#turn++ % fit.length]
  }

  status(): ReplicaStatus[] {
    const ahead = this.#primary.latest?.position
    return this.#replicas.map(({ monitor }) => ({
      usable: this.#hasReplayed(monitor, 0n),
      lagBytes:
        ahead && monitor.latest ? Math.max(0, Number(ahead - monitor.latest.position)) : undefined,
    }))
  }

  async close(): Promise<void> {
    await Promise.all(
      [this.#primary, ...this.#replicas.map(({ monitor }) => monitor)].map((monitor) =>
        monitor.close(),
      ),
    )
  }

  #hasReplayed({ latest }: WalMonitor, position: Position): boolean {
    const [floor] = this.#recent
    if (!latest || latest.history !== floor?.history) return false
    const isCurrent =
      performance.now() - latest.at <= MAX_LAG_MS && latest.position >= floor.position
    return isCurrent && latest.position >= position
  }
}
