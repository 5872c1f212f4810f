// How values compare, as the manual says it.
import { KINDS } from './definitions.ts'

const dictionary = new Intl.Collator('en')
const bySpelling = (a, b) => (a < b ? -1 : Number(a > b))

/** `null` for a value that is missing in any way. */
export const valueOf = (record, name) =>
  name.split('.').reduce((within, key) => within[key], record) ?? null

/** A missing value is the greatest. */
export function compare(kind, a, b) {
  if (a === null || b === null) return Number(a === null) - Number(b === null)
  if (KINDS[kind]?.isChoice) return KINDS[kind].values.indexOf(a) - KINDS[kind].values.indexOf(b)
  if (kind === 'text') return dictionary.compare(a, b) || bySpelling(a, b)
  return ['id', 'date', 'time'].includes(kind) ? bySpelling(a, b) : Number(a) - Number(b)
}

export function meets({ kind, isList }, value, operator, operand) {
  if (operator === 'null') return (value === null) === operand
  if (value === null) return operator === 'ne'
  const isEqual = (a, b) => compare(kind, a, b) === 0
  if (operator === 'in') return operand.some((each) => isEqual(value, each))
  if (isList) return value.some((item) => isEqual(item, operand))
  if (operator === 'contains') return value.toLowerCase().includes(operand.toLowerCase())
  const sign = Math.sign(compare(kind, value, operand))
  return { eq: [0], ne: [-1, 1], lt: [-1], lte: [-1, 0], gt: [1], gte: [0, 1] }[operator].includes(
    sign,
  )
}

const QUARTER_HOUR = 900_000
const clocks = new Map()

/** What a clock in that zone shows, as if it were in UTC. */
function wallTime(time, timeZone) {
  if (!clocks.has(timeZone))
    clocks.set(
      timeZone,
      new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'medium' }),
    )
  return new Date(`${clocks.get(timeZone).format(time).replace(' ', 'T')}Z`)
}

/** The first moment of the period that a time or a date is in. */
export function startOf(unit, kind, value, timeZone = 'UTC') {
  const time = Date.parse(value)
  const wall = kind === 'date' ? new Date(time) : wallTime(time, timeZone)
  if (unit === 'hour') {
    const intoQuarter = time % QUARTER_HOUR
    const quarters = Math.floor(wall.getUTCMinutes() / 15)
    return new Date(time - intoQuarter - quarters * QUARTER_HOUR).toISOString()
  }
  const [year, month, day] = [wall.getUTCFullYear(), wall.getUTCMonth(), wall.getUTCDate()]
  const midnight = {
    day: Date.UTC(year, month, day),
    week: Date.UTC(year, month, day - ((wall.getUTCDay() + 6) % 7)),
    month: Date.UTC(year, month),
    quarter: Date.UTC(year, month - (month % 3)),
    year: Date.UTC(year, 0),
  }[unit]
  if (kind === 'date') return new Date(midnight).toISOString().slice(0, 10)
  let moment = midnight - 56 * QUARTER_HOUR
  while (wallTime(moment, timeZone) < midnight) moment += QUARTER_HOUR
  return new Date(moment).toISOString()
}
