import { type Duration, toMilliseconds } from './duration.ts'

/**
 * The time of timers, retries, an action's `now`, and a record's `created` and `modified`.
 * It runs, and a test can put it forward. PostgreSQL goes by `aheadMs`, and would ignore a `now` of your own.
 */
export interface Clock {
  readonly '~madeBy': 'createClock()'
  readonly now: () => Date
  readonly advance: (duration: Duration) => void
  /** How far it is ahead of the real time. */
  readonly aheadMs: number
}

export function createClock(): Clock {
  const clock = {
    aheadMs: 0,
    now: (): Date => new Date(Date.now() + clock.aheadMs),
    advance: (duration: Duration): void => {
      clock.aheadMs += toMilliseconds(duration, 'The argument of `advance`')
    },
  }
  return clock as Clock // The mark exists only for the compiler.
}
