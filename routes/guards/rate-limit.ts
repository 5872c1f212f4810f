import { LRUCache } from 'lru-cache'
import { Problem } from '../../src/problem.ts'

/** A token bucket for each key, holding one second's worth. A rate of 0 means no limit. */
export class RateLimit {
  readonly #perSecond: number
  readonly #of: string
  readonly #buckets = new LRUCache<string, { left: number; at: number }>({ max: 10_000 })

  constructor(perSecond: number, of: string) {
    this.#perSecond = perSecond
    this.#of = of
  }

  /** Throws a `rate_limited` problem if `key` has nothing left. */
  spend(key: string): void {
    if (!this.#perSecond) return
    const at = performance.now()
    const bucket = this.#buckets.get(key) ?? { left: this.#perSecond, at }
    const left = Math.min(
      this.#perSecond,
      bucket.left + ((at - bucket.at) / 1000) * this.#perSecond,
    )
    if (left < 1) {
      throw new Problem(
        'rate_limited',
        `The limit is ${this.#perSecond} ${this.#of} a second. Slow down.`,
      )
    }
    this.#buckets.set(key, { left: left - 1, at })
  }

  refund(key: string): void {
    const bucket = this.#buckets.get(key)
    if (bucket) bucket.left++
  }
}
