import type { UserId } from '../../src/id.ts'
import type { Problem } from '../../src/problem.ts'

/** Something of which an instance has only so much, and of which one user may hold only a part. */
export class Capacity {
  readonly #total: number
  readonly #share: number
  readonly #refusal: (overShare: boolean) => Problem
  readonly #held = new Map<UserId, number>()
  #used = 0

  constructor(total: number, share: number, refusal: (overShare: boolean) => Problem) {
    this.#total = total
    this.#share = share
    this.#refusal = refusal
  }

  /** Refuses at once when there is no room: a queue would only turn overload into latency. */
  take(user: UserId, amount = 1): () => void {
    const overShare = (this.#held.get(user) ?? 0) + amount > this.#share
    if (overShare || this.#used + amount > this.#total) throw this.#refusal(overShare)
    this.#add(user, amount)
    return () => this.#add(user, -amount)
  }

  #add(user: UserId, amount: number): void {
    const held = (this.#held.get(user) ?? 0) + amount
    this.#used += amount
    if (held) this.#held.set(user, held)
    else this.#held.delete(user)
  }
}
