// Two of JSON Schema's rules, in place of Ajv's.
import { isObject } from '../json.ts'

/** The places of the first two items that are equal. Ajv would compare every pair. */
export function findRepeat(items: readonly unknown[]): [first: number, second: number] | undefined {
  if (items.length < 2) return undefined
  const seen = new Map<string, number>()
  for (const [place, item] of items.entries()) {
    const key = spelling(item)
    const earlier = seen.get(key)
    if (earlier !== undefined) return [earlier, place]
    seen.set(key, place)
  }
  return undefined
}

/** The same text for equal values, whatever the order of their keys. */
function spelling(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(spelling).join()}]`
  // Marked, since V8 hashes the text of a whole number by its value, and those can be made to collide.
  if (!isObject(value)) return `=${JSON.stringify(value)}`
  const keys = Object.keys(value).filter((key) => value[key] !== undefined)
  const members = keys.sort().map((key) => JSON.stringify(key) + spelling(value[key]))
  return `{${members.join()}}`
}

/** As people mean it: 19.99 and 1234567.89 are multiples of 0.01, though no division comes out even. */
export function isMultiple(value: number, step: number): boolean {
  if (step === 0) return false
  const quotient = value / step
  const nearest = Math.round(quotient)
  if (!Number.isFinite(quotient) || Math.abs(nearest - quotient) <= 1e-9) return true
  // The division's error grows with the value, but stays beyond the fifteenth digit.
  return !Number.isInteger(step) && Number((nearest * step).toPrecision(15)) === value
}
