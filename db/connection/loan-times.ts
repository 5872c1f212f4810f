import type { UserId } from '../../src/id.ts'

const SAMPLE = 32

interface Loan {
  readonly user: UserId
  readonly ms: number
}

/** How long a pool's connections have lately been kept. */
export class LoanTimes {
  readonly #sample: Loan[] = []
  #heaviest: UserId | undefined
  #typicalMs = 0
  #typicalOfOthersMs = 0

  note(user: UserId, ms: number): void {
    if (this.#sample.push({ user, ms }) < SAMPLE) return
    const loans = this.#sample.splice(0).sort((a, b) => a.ms - b.ms)
    this.#heaviest = heaviestIn(loans)
    this.#typicalMs = median(loans)
    this.#typicalOfOthersMs = median(loans.filter((loan) => loan.user !== this.#heaviest))
  }

  /** The heaviest user's loans say nothing of how long others wait, who do not queue behind them. */
  typicalFor(user: UserId): number {
    return user === this.#heaviest ? this.#typicalMs : this.#typicalOfOthersMs
  }
}

/** Not the mean, so that a few long transactions do not get quick requests refused. */
function median(sorted: readonly Loan[]): number {
  return sorted[Math.floor(sorted.length / 2)]?.ms ?? 0
}

function heaviestIn(loans: readonly Loan[]): UserId | undefined {
  const totals = new Map<UserId, number>()
  for (const { user, ms } of loans) totals.set(user, (totals.get(user) ?? 0) + ms)
  return [...totals].sort(([, a], [, b]) => b - a)[0]?.[0]
}
