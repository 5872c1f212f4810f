import { LRUCache } from 'lru-cache'
import { NOBODY } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import { UNKNOWN_POSITION } from '../../src/position.ts'
import { refusalIn } from './failures.ts'
import type { Lease, Pool, PoolOptions } from './pool.ts'
import { Replica } from './replica.ts'
import {
  AFTER_COMMIT,
  OF_PRIMARY,
  type Position,
  type Sighting,
  WalMonitor,
} from './wal-monitor.ts'
import type { Warn } from './warnings.ts'

/** A replica that is further behind than this, or has been silent for as long, is passed over. */
const MAX_LAG_MS = 1000

export interface ReplicaStatus {
  readonly usable: boolean
  readonly lagBytes: number | undefined
}

/** Knows how far each replica has replayed, and where each user last wrote. */
export class Replicas {
  readonly pools: readonly Pool[]
  readonly #replicas: readonly Replica[]
  readonly #primary: WalMonitor
  readonly #warn: Warn
  /** The primary's positions over the last MAX_LAG_MS. Every replica in use is past the first. */
  readonly #recent: Sighting[] = []
  // After a second the lag limit covers a write by itself, so these need not be kept for long.
  readonly #written = new LRUCache<UserId, Position>({ max: 100_000 })
  /** When each user made a write whose position is unknown. The primary's next one covers it. */
  readonly #unplaced = new LRUCache<UserId, number>({ max: 10_000 })
  #primaryRefuses = false
  #turn = 0

  constructor(primary: Omit<PoolOptions, 'name'>, urls: readonly string[], warn: Warn) {
    this.#warn = warn
    this.#primary = new WalMonitor(primary.url, OF_PRIMARY, {
      onSighting: (sighting) => sighting && this.#notePrimary(sighting),
      onFailure: (cause) => this.#noteFailure(cause),
    })
    const history = (): string | undefined => this.#primary.latest?.history
    this.#replicas = urls.map(
      (url, index) => new Replica({ ...primary, url, name: `replica-${index + 1}` }, history, warn),
    )
    this.pools = this.#replicas.map(({ pool }) => pool)
  }

  /** Called once a commit is done: any sooner, the position would not cover it. It never fails. */
  async noteWrite(lease: Lease, users: readonly UserId[]): Promise<void> {
    if (users.every((user) => user === NOBODY)) return // Such as a worker's poll. Nobody reads after it.
    const [rows] = this.#primaryRefuses ? [] : await lease.send([AFTER_COMMIT]).catch(() => [])
    const position = rows?.[0]?.[0]
    for (const user of users) {
      if (position) this.#place(user, BigInt(position))
      else this.#unplaced.set(user, performance.now())
    }
  }

  /** For a write that changes what someone else may read: it then counts as theirs too. */
  shareWrite(writer: UserId, affected: UserId): void {
    const position = this.lastWriteOf(writer)
    if (position === UNKNOWN_POSITION) this.#unplaced.set(affected, performance.now())
    else this.#place(affected, position)
  }

  lastWriteOf(user: UserId): Position {
    return this.#unplaced.has(user) ? UNKNOWN_POSITION : (this.#written.get(user) ?? 0n)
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

  #place(user: UserId, position: Position): void {
    if (position > (this.#written.get(user) ?? 0n)) this.#written.set(user, position)
  }

  #notePrimary(sighting: Sighting): void {
    this.#primaryRefuses = false
    if (sighting.history !== this.#recent[0]?.history) this.#recent.length = 0
    this.#recent.push(sighting)
    while (sighting.at - (this.#recent[0] ?? sighting).at > MAX_LAG_MS) this.#recent.shift()
    for (const [user, at] of [...this.#unplaced]) {
      if (at >= sighting.asked) continue
      this.#place(user, sighting.position)
      this.#unplaced.delete(user)
    }
  }

  /** A primary that is down takes no writes. One that refuses does, so lag can no longer be told. */
  #noteFailure(cause: unknown): void {
    if (this.#primaryRefuses || !refusalIn(cause)) return
    this.#primaryRefuses = true
    this.#recent.length = 0
    this.#warn(
      `The primary does not tell its WAL position, so it serves every read: ${(cause as Error).message}. ` +
        'Replicas need pg_current_wal_lsn() and pg_control_system(). On a host that lacks them, such as Aurora, unset DATABASE_REPLICA_URLS.',
      cause,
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
