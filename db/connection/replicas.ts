import { LRUCache } from 'lru-cache'
import type { UserId } from '../../src/id.ts'
import type { Statement } from '../sql/sql.ts'
import { isFatal } from './failures.ts'
import { type Lease, Pool, type PoolOptions } from './pool.ts'

const POLL_MS = 100
/** A replica that is further behind than this, or has been silent for as long, is passed over. */
const MAX_LAG_MS = 1000

/** A place in the write-ahead log, in bytes. */
export type Position = bigint

// A synchronous commit has been written by now. An asynchronous one is only in the WAL's buffers.
const WRITTEN = `case current_setting('synchronous_commit') when 'off'
  then pg_current_wal_insert_lsn() else pg_current_wal_lsn() end - '0/0'`

const WRITTEN_TIMELINE = `('x' || left(pg_walfile_name(pg_current_wal_lsn()), 8))::bit(32)::int`
// The receiver knows first, but tells only pg_read_all_stats. The others know by the next restartpoint.
const REPLAYED_TIMELINE = `greatest((select received_tli from pg_stat_wal_receiver),
  (pg_control_recovery()).min_recovery_end_timeline, (pg_control_checkpoint()).timeline_id)`

const position = (expression: string, timeline: string): Statement => ({
  text: `select ${expression}, system_identifier || '/' || ${timeline} from pg_control_system()`,
  values: [],
})
const OF_PRIMARY = position(WRITTEN, WRITTEN_TIMELINE)
// A promoted server has left the primary's history, so it has no position in it.
const OF_REPLICA = position(
  `case when pg_is_in_recovery() then pg_last_wal_replay_lsn() - '0/0' end`,
  REPLAYED_TIMELINE,
)
const AFTER_COMMIT: Statement = { text: `select ${WRITTEN}`, values: [] }

interface Sighting {
  readonly position: Position
  /** The cluster and its timeline. Positions in different histories cannot be compared. */
  readonly history: string
  readonly at: number
}

/** Polls one server's position, on a connection of its own so that load cannot delay it. */
class Watch {
  latest: Sighting | undefined
  readonly #pool: Pool
  #timer: NodeJS.Timeout | undefined
  #closed = false

  constructor(url: string, statement: Statement, onSighting?: (sighting: Sighting) => void) {
    this.#pool = new Pool({ url, name: 'monitor', size: 1, prepare: false })
    const poll = async (): Promise<void> => {
      this.latest = await this.#look(statement).catch(() => undefined)
      if (this.latest) onSighting?.(this.latest)
      if (!this.#closed) this.#timer = setTimeout(() => void poll(), POLL_MS).unref()
    }
    void poll()
  }

  close(): Promise<void> {
    this.#closed = true
    clearTimeout(this.#timer)
    return this.#pool.close()
  }

  async #look(statement: Statement): Promise<Sighting | undefined> {
    const lease = await this.#pool.acquire()
    const [[position, history] = []] = await lease.send([statement]).finally(() => lease.release())
    return position
      ? { position: BigInt(position), history: String(history), at: performance.now() }
      : undefined
  }
}

export interface ReplicaStatus {
  readonly usable: boolean
  readonly lagBytes: number | undefined
}

/** Knows how far each replica has replayed, and where each user last wrote. */
export class Replicas {
  readonly pools: readonly Pool[]
  readonly #replicas: readonly { readonly pool: Pool; readonly watch: Watch }[]
  readonly #primary: Watch
  /** The primary's positions over the last MAX_LAG_MS. Every replica in use is past the first. */
  readonly #recent: Sighting[] = []
  // After a second the lag limit covers a write by itself, so these need not be kept for long.
  readonly #written = new LRUCache<UserId, Position>({ max: 100_000 })
  #turn = 0

  constructor(primary: Omit<PoolOptions, 'name'>, urls: readonly string[]) {
    this.#primary = new Watch(primary.url, OF_PRIMARY, (sighting) => {
      if (sighting.history !== this.#recent[0]?.history) this.#recent.length = 0
      this.#recent.push(sighting)
      while (sighting.at - (this.#recent[0] ?? sighting).at > MAX_LAG_MS) this.#recent.shift()
    })
    this.#replicas = urls.map((url, index) => ({
      pool: new Pool({ ...primary, url, name: `replica-${index + 1}` }),
      watch: new Watch(url, OF_REPLICA),
    }))
    this.pools = this.#replicas.map(({ pool }) => pool)
  }

  /** Called once a commit is done: any sooner, the position would not cover it. */
  async noteWrite(lease: Lease, user: UserId): Promise<void> {
    const [row] = await lease.send([AFTER_COMMIT])
    const position = BigInt(row?.[0] ?? 0)
    if (position > this.lastWriteOf(user)) this.#written.set(user, position)
  }

  lastWriteOf(user: UserId): Position {
    return this.#written.get(user) ?? 0n
  }

  /** A connection to a replica that has the user's writes and `seen`, if there is one. */
  async acquire(user: UserId, seen: Position): Promise<Lease | undefined> {
    const written = this.lastWriteOf(user)
    const fit = this.#replicas.filter(({ watch }) =>
      this.#hasReplayed(watch, written > seen ? written : seen),
    )
    const replica = fit[this.#turn++ % fit.length]
    if (!replica) return undefined
    const passOver = (): undefined => (replica.watch.latest = undefined)
    const lease = await replica.pool.acquire().catch(passOver)
    return (
      lease && {
        ...lease,
        send: (statements, budget) =>
          lease.send(statements, budget).catch((error: unknown) => {
            if (isFatal(error)) passOver()
            throw error
          }),
      }
    )
  }

  status(): ReplicaStatus[] {
    const ahead = this.#primary.latest?.position
    return this.#replicas.map(({ watch }) => ({
      usable: this.#hasReplayed(watch, 0n),
      lagBytes:
        ahead && watch.latest ? Math.max(0, Number(ahead - watch.latest.position)) : undefined,
    }))
  }

  async close(): Promise<void> {
    await Promise.all(
      [this.#primary, ...this.#replicas.map(({ watch }) => watch)].map((watch) => watch.close()),
    )
  }

  #hasReplayed({ latest }: Watch, position: Position): boolean {
    const [floor] = this.#recent
    if (!latest || latest.history !== floor?.history) return false
    const isCurrent =
      performance.now() - latest.at <= MAX_LAG_MS && latest.position >= floor.position
    return isCurrent && latest.position >= position
  }
}
