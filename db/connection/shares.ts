import { NOBODY } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import { limits } from '../../src/limits.ts'
import { Problem } from '../../src/problem.ts'
import { Backlog, type Waiter } from './backlog.ts'
import { LoanTimes } from './loan-times.ts'

/** This part of a pool, the last to be taken, is for users who hold no connection yet. */
const RESERVE = 1 / 5
/** Once someone has waited this long, those behind them would only wait longer. */
const WAITED_MS = 2000
/** Short of the limit on waiting, since a forecast is rough. */
const FORECAST_MS = 3000
/** A wait this long is more than a burst: the user's transactions may be waiting for each other. */
const BORROW_AFTER_MS = 100

export const WAIT_LIMIT = `the limit of ${limits.connectionWaitMs / 1000} s`

/** Gives back the right to a connection. */
export type GiveBack = () => void

interface Claim extends Waiter {
  readonly grant: (giveBack: GiveBack) => void
  mayBorrow: boolean
}

/**
 * Decides who has a pool's next connection. Anyone may take one until only the reserve is left, and
 * then only a user who holds none. So one user can keep most of an idle pool busy, but whatever
 * their statements wait for, the next user finds a connection free.
 *
 * A program's own transactions can wait for each other, and it may count on `size` of them. So with
 * `lendsReserve`, a user who is kept waiting borrows the reserve, and the pool grows by as much for
 * the others.
 */
export class Shares {
  /** The most connections that are ever out at once. */
  readonly most: number
  readonly #size: number
  readonly #reserve: number
  readonly #lendsReserve: boolean
  readonly #held = new Map<UserId, number>()
  readonly #backlog = new Backlog<Claim>()
  readonly #loanTimes = new LoanTimes()
  #free: number
  #borrowed = 0

  constructor(size: number, lendsReserve = false) {
    this.#size = this.#free = size
    this.#reserve = Math.min(Math.ceil(size * RESERVE), size - 1)
    this.#lendsReserve = lendsReserve
    this.most = lendsReserve ? size + this.#reserve : size
  }

  get waiting(): number {
    return this.#backlog.size
  }

  /** Of users who travel together, the one who asks least of the pool, and so waits least. */
  lightest(users: readonly UserId[]): UserId {
    const load = (user: UserId): number => this.#heldBy(user) + this.#backlog.countOf(user)
    return users.reduce((best, user) => (load(user) < load(best) ? user : best))
  }

  /** Waits for the user's turn. Whoever would wait in vain is turned away at once. */
  async take(user: UserId): Promise<GiveBack> {
    if (this.#mayTake(user)) return this.#lend(user, false)
    if (!this.#isHopeless(user)) return this.#wait(user)
    const share = this.#shareOf(user)
    throw unavailable(`The database cannot keep up${share ? `, and ${share}` : ''}.`)
  }

  #mayTake(user: UserId): boolean {
    return this.#free > (this.#held.has(user) ? this.#reserve : 0)
  }

  #isHopeless(user: UserId): boolean {
    const backlog = this.#backlog
    const now = performance.now()
    const own = backlog.oldestOf(user)?.since ?? now
    // The wait of those who have their share says nothing about the pool.
    const anyone = backlog.passedOverSince((other) => !this.#held.has(other)) ?? now
    // The oldest wait shows a stall. It shows a flood too late, when the line is already too long.
    const connections = backlog.users > 1 ? this.#size : this.#size - this.#reserve
    const forecast = (backlog.aheadOf(user) / connections - 1) * this.#loanTimes.typicalFor(user)
    return now - Math.min(own, anyone) > WAITED_MS || forecast > FORECAST_MS
  }

  #wait(user: UserId): Promise<GiveBack> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.#backlog.leave(claim)
        const share = this.#shareOf(user)
        const detail = `The database had no free connection within ${WAIT_LIMIT}`
        reject(unavailable(share ? `${detail}, as ${share}.` : `${detail}.`))
      }
      const borrow = (): void => {
        claim.mayBorrow = true
        this.#serve()
      }
      const timers = [setTimeout(giveUp, limits.connectionWaitMs)]
      if (this.#lendsReserve) timers.push(setTimeout(borrow, BORROW_AFTER_MS))
      const grant = (giveBack: GiveBack): void => {
        timers.forEach(clearTimeout)
        resolve(giveBack)
      }
      const claim: Claim = { user, since: performance.now(), grant, mayBorrow: false }
      this.#backlog.join(claim)
    })
  }

  #serve(): void {
    while (this.#backlog.size && this.#free) {
      const due = this.#backlog.next(({ user }) => this.#mayTake(user))
      const canLend = this.#borrowed < this.#free
      const claim = due ?? this.#backlog.next(({ mayBorrow }) => canLend && mayBorrow)
      if (!claim) return
      claim.grant(this.#lend(claim.user, !due))
    }
  }

  #lend(user: UserId, borrowed: boolean): GiveBack {
    const since = performance.now()
    this.#count(user, borrowed, 1)
    return () => {
      this.#loanTimes.note(user, performance.now() - since)
      this.#count(user, borrowed, -1)
      this.#serve()
    }
  }

  #count(user: UserId, borrowed: boolean, change: 1 | -1): void {
    if (borrowed) this.#borrowed += change
    else this.#free -= change
    const held = this.#heldBy(user) + change
    if (held) this.#held.set(user, held)
    else this.#held.delete(user)
  }

  #heldBy(user: UserId): number {
    return this.#held.get(user) ?? 0
  }

  #shareOf(user: UserId): string | undefined {
    if (user === NOBODY || !this.#held.has(user)) return undefined
    return `you hold your share of its connections, ${this.#heldBy(user)} of ${this.#size}`
  }
}

function unavailable(detail: string): Problem {
  return new Problem('unavailable', `${detail} Try again shortly.`)
}
