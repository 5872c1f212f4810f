import { NOBODY } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'

export interface Waiter {
  readonly user: UserId
  readonly since: number
}

interface Line<Each> {
  /** When it took its place among the lines. */
  readonly since: number
  /** Oldest first. */
  readonly waiters: Set<Each>
}

/** Those who wait for a pool's connections: a line for each user, and the lines take turns. */
export class Backlog<Each extends Waiter> {
  /** In the order of their turns. None is empty. */
  readonly #lines = new Map<UserId, Line<Each>>()
  #size = 0
  #lastServed: UserId | undefined

  get size(): number {
    return this.#size
  }

  get users(): number {
    return this.#lines.size
  }

  countOf(user: UserId): number {
    return this.#lines.get(user)?.waiters.size ?? 0
  }

  oldestOf(user: UserId): Each | undefined {
    return this.#lines.get(user)?.waiters.values().next().value
  }

  /**
   * About how many would be served before one more of this user's: a turn of every line for each of
   * their own. Short lines run out, but those who join them later overtake, hence twice all who wait.
   */
  aheadOf(user: UserId): number {
    return Math.min(2 * this.#size, (this.countOf(user) + 1) * this.users)
  }

  /** Since when the first of these users has been waiting for a turn. */
  passedOverSince(isAmong: (user: UserId) => boolean): number | undefined {
    for (const [user, { since }] of this.#lines) if (isAmong(user)) return since
    return undefined
  }

  join(waiter: Each): void {
    const line = this.#lines.get(waiter.user) ?? { since: waiter.since, waiters: new Set() }
    this.#lines.set(waiter.user, line)
    line.waiters.add(waiter)
    this.#size++
  }

  leave(waiter: Each): void {
    const waiters = this.#lines.get(waiter.user)?.waiters
    if (waiters?.delete(waiter)) this.#size--
    if (!waiters?.size) this.#lines.delete(waiter.user)
  }

  /** Takes out the waiter whose turn it is, of those that can be served. */
  next(canServe: (waiter: Each) => boolean): Each | undefined {
    // One line holds everybody's token look-ups, so it may have every other turn.
    const first = this.#lastServed === NOBODY ? undefined : this.oldestOf(NOBODY)
    if (first && canServe(first)) return this.#serve(first)
    for (const user of this.#lines.keys()) {
      const waiter = this.oldestOf(user)
      if (waiter && canServe(waiter)) return this.#serve(waiter)
    }
    return undefined
  }

  #serve(waiter: Each): Each {
    this.leave(waiter)
    this.#lastServed = waiter.user
    const waiters = this.#lines.get(waiter.user)?.waiters
    this.#lines.delete(waiter.user)
    if (waiters) this.#lines.set(waiter.user, { since: performance.now(), waiters })
    return waiter
  }
}
