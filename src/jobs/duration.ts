import { isObject } from '../json.ts'
import { SetupError } from '../setup-error.ts'

/** The sum of its parts. A day is 24 hours, whatever the calendar. */
export interface Duration {
  readonly days?: number
  readonly hours?: number
  readonly minutes?: number
  readonly seconds?: number
}

const UNITS = new Map([
  ['days', 86_400_000],
  ['hours', 3_600_000],
  ['minutes', 60_000],
  ['seconds', 1000],
])
const LONGEST_DAYS = 36_500

export function toMilliseconds(duration: unknown, where: string): number {
  const parts = Object.entries(isObject(duration) ? duration : {})
    .filter(([, count]) => count !== undefined)
    .map(([unit, count]) =>
      typeof count === 'number' && count >= 0 ? count * (UNITS.get(unit) ?? NaN) : NaN,
    )
  const total = Math.round(parts.reduce((sum, part) => sum + part, parts.length ? 0 : NaN))
  if (total <= LONGEST_DAYS * 86_400_000) return total
  throw new SetupError(
    `${where} must be a length of time such as { days: 14 }, in days, hours, minutes or seconds, ` +
      `and of at most ${LONGEST_DAYS} days.`,
  )
}

/** In the largest units that fit. */
export function toDuration(ms: number): Duration {
  const parts: [unit: string, count: number][] = []
  let left = ms
  for (const [unit, size] of UNITS) {
    const count = unit === 'seconds' ? left / size : Math.floor(left / size)
    if (count) parts.push([unit, count])
    left %= size
  }
  return parts.length ? Object.fromEntries(parts) : { seconds: 0 }
}
