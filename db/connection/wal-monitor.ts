import { NOBODY } from '../../src/access/standing.ts'
import { Problem } from '../../src/problem.ts'
import type { Statement } from '../sql/sql.ts'
import { refusalIn } from './failures.ts'
import { Pool } from './pool.ts'

const POLL_MS = 100
/** Each refusal is a line in the server's log, and is likely to be repeated. */
const REFUSED_MS = 1000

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
export const OF_PRIMARY = position(WRITTEN, WRITTEN_TIMELINE)
// A promoted server has left the primary's history, so it has no position in it.
export const OF_REPLICA = position(
  `case when pg_is_in_recovery() then pg_last_wal_replay_lsn() - '0/0' end`,
  REPLAYED_TIMELINE,
)
export const AFTER_COMMIT: Statement = { text: `select ${WRITTEN}`, values: [] }

export interface Sighting {
  readonly position: Position
  /** The cluster and its timeline. Positions in different histories cannot be compared. */
  readonly history: string
  /** The position covers whatever was committed before this. */
  readonly asked: number
  readonly at: number
}

interface Watcher {
  /** Is given nothing when the server answers that it has no position. */
  readonly onSighting: (sighting: Sighting | undefined) => void
  readonly onFailure: (cause: unknown) => void
}

/** Polls one server's position, on a connection of its own so that load cannot delay it. */
export class WalMonitor {
  latest: Sighting | undefined
  readonly #pool: Pool
  readonly #statement: Statement
  readonly #watcher: Watcher
  #timer: NodeJS.Timeout | undefined
  #closed = false

  constructor(url: string, statement: Statement, watcher: Watcher) {
    this.#pool = new Pool({ url, name: 'monitor', size: 1, prepare: false })
    this.#statement = statement
    this.#watcher = watcher
    void this.#poll()
  }

  close(): Promise<void> {
    this.#closed = true
    clearTimeout(this.#timer)
    return this.#pool.close()
  }

  async #poll(): Promise<void> {
    let pause = POLL_MS
    try {
      this.latest = await this.#look()
      this.#watcher.onSighting(this.latest)
    } catch (error) {
      const cause = error instanceof Problem ? error.cause : error
      this.latest = undefined
      if (refusalIn(cause)) pause = REFUSED_MS
      if (!this.#closed) this.#watcher.onFailure(cause)
    }
    if (!this.#closed) this.#timer = setTimeout(() => void this.#poll(), pause).unref()
  }

  async #look(): Promise<Sighting | undefined> {
    const lease = await this.#pool.acquire([NOBODY])
    const asked = performance.now()
    const [rows] = await lease.send([this.#statement]).finally(() => lease.release())
    const [position, history] = rows?.[0] ?? []
    return position
      ? { position: BigInt(position), history: String(history), asked, at: performance.now() }
      : undefined
  }
}
