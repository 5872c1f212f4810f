const SOONEST_MS = 20
/**
 * With nothing to do, it asks this often, and a job so starts within about as long of its time. Behind
 * a pooler, asking takes three statements, so jobs and webhooks together stay under five a second.
 */
const IDLE_MS = 1250

/**
 * Asks for work again and again: soon after there was some, and less often while there is none.
 * LISTEN would be lost behind PgBouncer, and NOTIFY would make every commit queue for one lock.
 */
export class Poller {
  readonly #poll: () => Promise<boolean>
  readonly #onOutage: (error: unknown) => void
  #pause = SOONEST_MS
  #timer: NodeJS.Timeout | undefined
  #wake: (() => void) | undefined
  #isHurried = false
  #isStopped = false
  #loop: Promise<void> | undefined

  /** `poll` says whether it found any. Of failures in a row, `onOutage` hears the first. */
  constructor(poll: () => Promise<boolean>, onOutage: (error: unknown) => void) {
    this.#poll = poll
    this.#onOutage = onOutage
  }

  start(): void {
    this.#loop ??= this.#run()
  }

  /** There is room for more, and more is waiting. */
  hurry(): void {
    this.#isHurried = true
    this.#wake?.()
  }

  /** Some is on its way, once a transaction has committed. */
  expect(): void {
    const isSlow = this.#pause > SOONEST_MS
    this.#pause = SOONEST_MS
    if (!isSlow || !this.#wake) return
    clearTimeout(this.#timer)
    this.#timer = setTimeout(this.#wake, SOONEST_MS)
  }

  async stop(): Promise<void> {
    this.#isStopped = true
    this.hurry()
    await this.#loop
  }

  async #run(): Promise<void> {
    let isFailing = false
    while (!this.#isStopped) {
      this.#isHurried = false
      this.#pause = Math.min(2 * this.#pause, IDLE_MS)
      try {
        if (await this.#poll()) this.#pause = SOONEST_MS
        isFailing = false
      } catch (error) {
        if (!isFailing) this.#onOutage(error)
        isFailing = true
      }
      await this.#rest()
    }
  }

  async #rest(): Promise<void> {
    if (this.#isHurried) return
    await new Promise<void>((resolve) => {
      this.#wake = resolve
      this.#timer = setTimeout(resolve, this.#pause)
    })
    clearTimeout(this.#timer)
    this.#wake = undefined
  }
}
