import { LRUCache } from 'lru-cache'
import type { Standing } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import type { Statement } from '../sql/sql.ts'
import { type Row, SKIPPED } from './exchange.ts'
import { isFatal, isTimeout } from './failures.ts'
import { Pace } from './pace.ts'
import type { Lease } from './pool.ts'
import { type Access, BRIEF_MS, become, enter, enterBriefly } from './preamble.ts'

const MAX_RIDERS = 16
/** Sharing pays only for quick statements. After slower ones, all travel alone for a while. */
const QUICK_MS = 20
const PAUSE_MS = 1000
/** In characters. Work on one long value heeds no timeout, so it could hold others up at will. */
const LARGE_STATEMENT = 4096
/** Storing and indexing this much is work for a core, so more at once only take the cores from others. */
const HUGE_STATEMENT = 256 * 1024
const LARGE_RESULT = 64 * 1024
/** A small statement can touch a large record, so whoever has shown one is kept from other users. */
const APART_MS = 60_000

interface Rider {
  readonly standing: Standing
  readonly statement: Statement
  readonly resolve: (rows: Row[]) => void
  readonly reject: (error: unknown) => void
}

type Acquire = (users: readonly UserId[]) => Promise<Lease>
/** It must not fail: the writes are stored. */
export type AfterCommit = (lease: Lease, users: readonly UserId[]) => Promise<void>

/**
 * Runs statements that are each a whole transaction. Those that turn up in the same turn of the
 * event loop share one round trip and one commit, each under its own user and its own snapshot.
 * Waking a backend and flushing a commit cost more than a simple statement does.
 *
 * No rider can tell: each is answered only after the commit, and if any of them fails or is slow,
 * the whole is rolled back and each goes again by itself. A large statement rides with nobody.
 */
export class Convoy {
  readonly #access: Access
  readonly #acquire: Acquire
  readonly #afterCommit: AfterCommit | undefined
  readonly #apart = new LRUCache<UserId, true>({ max: 10_000, ttl: APART_MS })
  readonly #pace = new Pace()
  readonly #waiting: Rider[] = []
  #pausedUntil = 0

  constructor(access: Access, acquire: Acquire, afterCommit?: AfterCommit) {
    this.#access = access
    this.#acquire = acquire
    this.#afterCommit = afterCommit
  }

  run(standing: Standing, statement: Statement): Promise<Row[]> {
    return new Promise((resolve, reject) => {
      const rider = { standing, statement, resolve, reject }
      const size = sizeOf(statement)
      if (size > LARGE_STATEMENT) this.#sendAlone(rider, size)
      else if (this.#waiting.push(rider) === 1) setImmediate(() => this.#depart())
    })
  }

  #sendAlone(rider: Rider, size: number): void {
    const { actor } = rider.standing
    this.#apart.set(actor, true)
    const travel = (): Promise<void> => this.#travel([rider])
    void (size > HUGE_STATEMENT ? this.#pace.inTurn(actor, travel) : travel())
  }

  #depart(): void {
    const parties = new Map<UserId | undefined, Rider[]>()
    for (const rider of this.#waiting.splice(0)) {
      const { actor } = rider.standing
      const key = this.#apart.has(actor) ? actor : undefined
      if (!parties.get(key)?.push(rider)) parties.set(key, [rider])
    }
    const size = performance.now() < this.#pausedUntil ? 1 : MAX_RIDERS
    for (const riders of parties.values()) {
      for (let at = 0; at < riders.length; at += size)
        void this.#travel(riders.slice(at, at + size))
    }
  }

  async #travel(booked: readonly Rider[]): Promise<void> {
    const users = booked.map(({ standing }) => standing.actor)
    let lease: Lease | undefined
    try {
      lease = await this.#acquire(users)
      const riders = booked.filter(boards)
      if (!riders.length) return
      const results = await this.#send(lease, riders)
      if (!results) return riders.forEach((rider) => void this.#travel([rider]))
      await this.#afterCommit?.(lease, users)
      riders.forEach(({ standing, resolve }, index) => {
        const rows = results[2 * index + 1] ?? []
        if (isLargeResult(rows)) this.#apart.set(standing.actor, true)
        resolve(rows)
      })
    } catch (error) {
      for (const { reject } of booked) reject(error)
    } finally {
      lease?.release()
    }
  }

  /** Gives two results for each rider, of its standing and of its statement, or nothing if they must go again alone. */
  async #send(lease: Lease, riders: readonly Rider[]): Promise<Row[][] | undefined> {
    const standings = riders.map(({ standing }) => standing)
    const open = riders.length === 1 ? enter : enterBriefly
    const statements = riders.flatMap(({ standing, statement }, index) =>
      index
        ? [become(standing, standings[index - 1]), statement]
        : [...open(this.#access, standing, standings), statement],
    )
    const departed = performance.now()
    try {
      return (await lease.send(statements)).slice(-2 * riders.length)
    } catch (error) {
      // After a lost connection the commit may have happened, so nothing can be run again.
      if (riders.length === 1 || isFatal(error)) throw error
      if (isTimeout(error)) this.#pause()
      return undefined
    } finally {
      // Lone riders count too, or a slow database would see convoys queue up only to be split.
      const allowed = Math.max(BRIEF_MS, riders.length * QUICK_MS)
      if (performance.now() - departed >= allowed) this.#pause()
    }
  }

  #pause(): void {
    this.#pausedUntil = performance.now() + PAUSE_MS
  }
}

function boards({ statement, resolve }: Rider): boolean {
  const mayStart = statement.gauge?.mayStart() ?? true
  if (!mayStart) resolve([])
  return mayStart
}

function sizeOf({ values }: Statement): number {
  return values.reduce((size, value) => size + (value?.length ?? 0), 0)
}

function isLargeResult(rows: readonly Row[]): boolean {
  const size = rows.reduce((sum, [first]) => sum + (first?.length ?? 0), 0)
  return size > LARGE_RESULT || rows.at(-1) === SKIPPED
}
