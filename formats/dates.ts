// Dates as people and spreadsheets spell them, put in ISO form. Whether such a day exists is left
// to the field's own check. `Date.parse` is no help: it guesses, and in the server's time zone.
import type { DateOrder } from '../src/files/formats.ts'

// prettier-ignore
const MONTHS = [
  'january', 'february', 'march', 'april', 'may', 'june',
  'july', 'august', 'september', 'october', 'november', 'december',
]

const YEAR_LAST = /^(?<first>\d\d?)[-/.] ?(?<second>\d\d?)[-/.] ?(?<year>\d{4})/
const SPELLINGS = [
  /^(?<year>\d{4})[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)/,
  /^(?<year>19\d\d|2[01]\d\d)(?<month>\d\d)(?<day>\d\d)(?!\d)/,
  YEAR_LAST,
  /^(?:[a-z]+, )?(?<day>\d\d?)\.?[-/ ](?<month>[a-z]{3,})[.,]?[-/ ](?<year>\d{4})/i,
  /^(?:[a-z]+,? )?(?<month>[a-z]{3,})\.? (?<day>\d\d?),? (?<year>\d{4})/i,
]

const TIME_OF_DAY =
  /^(?:[T:]|,? )(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([AP]M)? ?(?:Z|UTC|GMT)?(?:([+-]\d\d):?(\d\d)?)?$/i

const [YEAR, MONTH, DAY] = [
  String.raw`(?:19|20)\d\d`,
  '(?:0[1-9]|1[0-2])',
  String.raw`(?:0[1-9]|[12]\d|3[01])`,
]
const [HOUR, SIXTY] = [String.raw`(?:[01]\d|2[0-3])`, String.raw`[0-5]\d`]

/** `202603040930`. As a count of milliseconds it would be a moment in 1976. */
const RUN_TOGETHER = new RegExp(
  String.raw`^(${YEAR}${MONTH}${DAY})[T _-]?(${HOUR})(${SIXTY})(?:(${SIXTY})([.,]\d+|\d{3})?)?(?!\d)`,
)

/** Digits that are as likely a date as a count: `2026030409`, `260304093000`, `150320260930`. */
const DATE_OR_COUNT = new RegExp(
  String.raw`^(0|20\d\d${MONTH}${DAY}${HOUR}$|${YEAR}\d{8}$|\d\d${MONTH}${DAY}${HOUR}${SIXTY}${SIXTY}$|` +
    `(${DAY}${MONTH}|${MONTH}${DAY})${YEAR}${HOUR}${SIXTY}(${SIXTY})?$)`,
)

/** A time in any spelling, or as a count since 1970. One without a zone is taken as UTC. */
export function readTime(text: string, order?: DateOrder): string | undefined {
  // Fewer digits may be a year, `20260131`, or a spreadsheet's count of days.
  if (/^\d{9,}(\.\d+)?$/.test(text) && !RUN_TOGETHER.test(text)) {
    return DATE_OR_COUNT.test(text) ? undefined : fromEpoch(Number(text))
  }
  const [date, rest] = splitDate(text, order) ?? []
  const time = rest ? readTimeOfDay(rest) : '00:00:00Z'
  return date && time && `${date}T${time}`
}

/** A date in any spelling. Spreadsheets add a midnight to it, but any other time would be lost. */
export function readDate(text: string, order?: DateOrder): string | undefined {
  const [date, rest] = splitDate(text, order) ?? []
  return !rest || /^00:00:00(\.0+)?Z$/.test(readTimeOfDay(rest) ?? '') ? date : undefined
}

/** A count that reaches past this is something else, such as a phone number. */
export const END_OF_COUNTS = Date.UTC(2200, 0)

/** Seconds, milliseconds or microseconds since 1970, told apart by their size. */
export function fromEpoch(count: number): string | undefined {
  const ms = count < 1e11 ? Math.round(count * 1000) : count < 1e14 ? count : count / 1000
  return ms > 0 && ms < END_OF_COUNTS ? new Date(ms).toISOString() : undefined
}

/** What a date such as `03/04/2026` shows of its order. Nothing, if the order does not matter. */
export function orderShownBy(text: string): DateOrder | 'either' | undefined {
  const { first, second } = YEAR_LAST.exec(text)?.groups ?? {}
  const [a, b] = [Number(first), Number(second)]
  if (!a || !b || a === b || Math.min(a, b) > 12 || Math.max(a, b) > 31) return undefined
  return a > 12 ? 'dmy' : b > 12 ? 'mdy' : 'either'
}

function splitDate(text: string, given?: DateOrder): [date: string, rest: string] | undefined {
  const plain = withColons(text.replace(/\s+/g, ' '))
  const order = given ?? orderShownBy(plain)
  if (order === 'either') return undefined
  for (const spelling of SPELLINGS) {
    const match = spelling.exec(plain)
    if (!match?.groups) continue
    const { year, first = '', second = '' } = match.groups
    const [dayByOrder, monthByOrder] = order === 'mdy' ? [second, first] : [first, second]
    const { day = dayByOrder, month = monthByOrder } = match.groups
    const number = Number(month) || MONTHS.findIndex((m) => m.startsWith(month.toLowerCase())) + 1
    return [`${year}-${twoDigits(number)}-${twoDigits(day)}`, plain.slice(match[0].length)]
  }
  return undefined
}

function withColons(text: string): string {
  const [whole, date, hour, minute, second = '00', fraction] = RUN_TOGETHER.exec(text) ?? []
  if (!whole) return text
  const time = `${hour}:${minute}:${second}${fraction?.replace(/^[.,]?/, '.') ?? ''}`
  return `${date}T${time}${text.slice(whole.length)}`
}

function readTimeOfDay(text: string): string | undefined {
  const [, hour, minute, second = '00', fraction, half, zoneHours, zoneMinutes = '00'] =
    TIME_OF_DAY.exec(text) ?? []
  if (!hour || (half && Number(hour) > 12)) return undefined
  const hours = half ? (Number(hour) % 12) + (half.toUpperCase() === 'PM' ? 12 : 0) : hour
  const zone = zoneHours ? `${zoneHours}:${zoneMinutes}` : 'Z'
  return `${twoDigits(hours)}:${minute}:${second}${fraction ? `.${fraction}` : ''}${zone}`
}

function twoDigits(value: string | number): string {
  return String(value).padStart(2, '0')
}
