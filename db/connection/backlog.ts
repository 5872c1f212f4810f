import { Problem } from '../../src/problem.ts'

/** Once someone has waited this long, newcomers would only wait longer. */
const WAITED_MS = 2000
/** Short of the limit on waiting, since a forecast is rough. */
const FORECAST_MS = 3000
const SAMPLE = 32

/** Those who wait for a pool's connections. Whoever would wait in vain is turned away at once. */
export class Backlog {
  readonly #connections: number
  /** Oldest first. */
  readonly #waiting = new Set<{ readonly since: number }>()
  readonly #loans: number[] = []
  #typicalLoanMs = 0

  constructor(connections: number) {
    this.#connections = connections
  }

  /** Returns what to call when the wait is over. */
  join(): () => void {
    const waiter = { since: performance.now() }
    const [oldest = waiter] = this.#waiting
    // The oldest wait shows a stall. It shows a flood too late, when the queue is already too long.
    const forecast = (this.#waiting.size / this.#connections - 1) * this.#typicalLoanMs
    if (waiter.since - oldest.since > WAITED_MS || forecast > FORECAST_MS) {
      throw new Problem('unavailable', 'The database cannot keep up. Try again shortly.')
    }
    this.#waiting.add(waiter)
    return () => this.#waiting.delete(waiter)
  }

  noteLoan(ms: number): void {
    if (this.#loans.push(ms) < SAMPLE) return
    // The median, so that a few long transactions do not get everyone else refused.
    this.#typicalLoanMs = this.#loans.splice(0).sort((a, b) => a - b)[SAMPLE / 2] ?? 0
  }
}
