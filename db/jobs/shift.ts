import { setMaxListeners } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { OneAtATime } from '../one-at-a-time.ts'
import { Poller } from './poller.ts'

/** How long a stop waits for what is under way, before it leaves that to another instance. */
const GRACE_MS = 5000

export interface Work {
  /** Takes on what there is room for, and says whether it found any. `atOnce` is for a caller who waits. */
  readonly claim: (atOnce: boolean) => Promise<boolean>
  readonly onOutage: (error: unknown) => void
  /** Resolves once all that is under way now has ended. */
  readonly finishing: () => Promise<unknown>
  /** Called in the very tick in which the rest is given up. */
  readonly handBack: () => Promise<void>
}

/** From start to stop, for whatever claims its work from the database: jobs, or webhooks. */
export class Shift {
  readonly poller: Poller
  readonly #work: Work
  readonly #claims = new OneAtATime<Work>()
  readonly #givingUp = new AbortController()
  #stopped: Promise<void> | undefined

  constructor(work: Work) {
    this.#work = work
    this.poller = new Poller(() => this.#claim(false), work.onOutage)
    setMaxListeners(0, this.#givingUp.signal)
  }

  get isStopping(): boolean {
    return this.#stopped !== undefined
  }

  /** Aborts once a stop has waited long enough. */
  get givenUp(): AbortSignal {
    return this.#givingUp.signal
  }

  claimAtOnce(): Promise<boolean> {
    return this.#claim(true)
  }

  finishingWithin(ms: number): Promise<unknown> {
    return Promise.race([this.#work.finishing(), sleep(ms, undefined, { ref: false })])
  }

  stop(): Promise<void> {
    return (this.#stopped ??= this.#stop())
  }

  async #stop(): Promise<void> {
    await this.poller.stop()
    await this.claimAtOnce() // It takes nothing, but comes after any claim that still may.
    await this.finishingWithin(GRACE_MS)
    this.#givingUp.abort(new Error('The worker is stopping.'))
    await this.#work.handBack()
  }

  /** One at a time, or two would fill the same room. */
  #claim(atOnce: boolean): Promise<boolean> {
    const work = this.#work
    return this.#claims.run(work, async () => !this.isStopping && work.claim(atOnce))
  }
}
