import type { UserId } from '../../src/id.ts'
import { Problem } from '../../src/problem.ts'

/** Places of which an instance has only so many, and of which one user may hold only some. */
export class Capacity {
  readonly #of: string
  readonly #total: number
  readonly #share: number
  readonly #held = new Map<UserId, number>()
  #used = 0

  /** `of` completes "the limit of 20 …". */
  constructor(of: string, total: number, share: number) {
    this.#of = of
    this.#total = total
    this.#share = share
  }

  /** Refuses at once when there is no room: a queue would only turn overload into latency. */
  take(user: UserId): () => void {
    if ((this.#held.get(user) ?? 0) >= this.#share) {
      const detail = `You are at the limit of ${this.#share} ${this.#of}. Wait for one to end.`
      throw new Problem('rate_limited', detail)
    }
    if (this.#used >= this.#total) {
      const detail = `This instance is at its limit of ${this.#total} ${this.#of}. Try again shortly.`
      throw new Problem('unavailable', detail)
    }
    this.#add(user, 1)
    let isHeld = true
    return () => {
      if (isHeld) this.#add(user, -1)
      isHeld = false
    }
  }

  #add(user: UserId, amount: number): void {
    const held = (this.#held.get(user) ?? 0) + amount
    this.#used += amount
    if (held) this.#held.set(user, held)
    else this.#held.delete(user)
  }
}
