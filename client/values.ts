// JSON.stringify and String take anything, and turn what they cannot spell into something else:
// NaN into null, a Map into {}, undefined into "undefined". These refuse it, as the library does.
import { UNSTORABLE_TEXT } from '../src/json.ts'
import { isPlain } from '../src/list/where.ts'
import { type Problem, fault, invalid, invalidAt } from '../src/problem.ts'

const NOT_FINITE = 'must be a finite number'
const NOT_JSON = 'must be a JSON value'

/** A body's text. `toJSON` is honoured, so a Date goes as its time, and a key may be `undefined`. */
export function toJson(body: unknown, at: readonly string[] = []): string {
  const paths = new Map<unknown, readonly string[]>()
  return JSON.stringify(body, function (this: Record<string, unknown>, key, value: unknown) {
    const parent = paths.get(this)
    const path = parent ? [...parent, key] : at
    const refusal = (complaint: string): Problem => invalid([fault(path, complaint)])
    if (isPlain(value) || Array.isArray(value)) paths.set(value, path)
    else if (typeof value === 'number') {
      if (!Number.isFinite(value)) throw refusal(NOT_FINITE)
    } else if (typeof value !== 'string' && typeof value !== 'boolean') {
      // A null that was not given is an invalid Date's `toJSON`.
      const isAbsent = value === undefined && !Array.isArray(this)
      if (this[key] !== null && !isAbsent) throw refusal(NOT_JSON)
    }
    return value
  })
}

/** One value of the parameter `name`, for a path or a query. */
export function toText(name: string, value: unknown): string {
  if (typeof value === 'number' && !Number.isFinite(value)) throw invalidAt(name, NOT_FINITE)
  if (!hasText(value)) throw invalidAt(name, 'must be a string, a number or a boolean')
  const text = String(value)
  // URLSearchParams would put U+FFFD in its place.
  if (/\p{Surrogate}/u.test(text)) throw invalidAt(name, UNSTORABLE_TEXT)
  return text
}

/** A URL or a decimal's class spells its own value. A Date spells it for people, in local time. */
function hasText(value: unknown): boolean {
  if (typeof value !== 'object') return !['undefined', 'function', 'symbol'].includes(typeof value)
  if (value === null || value instanceof Date || Array.isArray(value)) return false
  return typeof value.toString === 'function' && value.toString !== Object.prototype.toString
}
