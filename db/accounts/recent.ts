import { LRUCache } from 'lru-cache'

/** Counted from before a look-up, so a change reaches every instance within 2 s. */
export const TRUSTED_FOR_MS = 1500

/** Answers that were looked up a moment ago, with at most one look-up for each key at a time. */
export class Recent<T> {
  readonly #known = new LRUCache<string, { answer: Promise<T>; at: number }>({ max: 10_000 })

  get(key: string, lookUp: () => Promise<T>): Promise<T> {
    const known = this.#known.get(key)
    const at = performance.now()
    if (known && at - known.at < TRUSTED_FOR_MS) return known.answer
    const answer = lookUp()
    this.#known.set(key, { answer, at })
    answer.catch(() => this.#known.delete(key))
    return answer
  }

  /** Look-ups that are under way go too, as they may have begun before the change. */
  distrustAll(): void {
    this.#known.clear()
  }
}
