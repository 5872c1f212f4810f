// A JavaScript number holds about 16 digits, and parsing drops the rest without a word. So wherever
// a number arrives as text, the text is held against the number that it became.
import { closingQuote } from './json-strings.ts'
import { type Fault, fault } from './problem.ts'

export const INEXACT =
  'has more digits than a number can keep (about 16). Round it, or send it as a string to a field that takes one'

/** Nothing with fewer digits, or a smaller exponent, can lose any. A run of digits is tried once. */
const SUSPECT = /(?<![\d.])[\d.]{16}|e-\d{3}/i

/** Whether the number written as `text`, in JSON's notation, would be read back as another. */
export function losesDigits(text: string): boolean {
  if (!SUSPECT.test(text)) return false
  const value = Number(text)
  if (!Number.isFinite(value)) return false // Every field refuses these by itself.
  const [digits, power] = scientific(text)
  const same = (other: string): boolean => scientific(other).join() === `${digits},${power}`
  if (same(String(value))) return false
  // C and its kin write 0.1 as 0.10000000000000001: the very same number, only spelt out further.
  const isFloat = /[.e]/i.test(text) && digits.length <= 100
  return !(isFloat && same(value.toExponential(digits.length - 1)))
}

/** The significant digits, and the power of ten of the first. */
function scientific(text: string): [digits: string, power: number] {
  const [mantissa = '', exponent = '0'] = text.replace(/^[+-]/, '').split(/e/i)
  const [whole = '', fraction = ''] = mantissa.split('.')
  const all = whole + fraction
  const first = all.search(/[1-9]/)
  if (first < 0) return ['0', 0]
  let end = all.length
  while (all[end - 1] === '0') end--
  return [all.slice(first, end), whole.length - first - 1 + Number(exponent)]
}

/** The first number in `json`, which must be valid, that `JSON.parse` would change. */
export function findInexactNumber(json: string): Fault | undefined {
  if (!SUSPECT.test(json)) return undefined
  // In a list the place is an index. In an object it is the last string, which is still the key.
  const path: (string | number)[] = []
  const token = /["{}[\],]|-?\d[\d.e+-]*/gi
  for (let found; (found = token.exec(json));) {
    const [text] = found
    const place = path.at(-1)
    if (text === '{') path.push('""')
    else if (text === '[') path.push(0)
    else if (text === '}' || text === ']') path.pop()
    else if (text === '"') {
      token.lastIndex = closingQuote(json, found.index, '"', '\\') + 1
      if (typeof place === 'string')
        path[path.length - 1] = json.slice(found.index, token.lastIndex)
    } else if (text === ',') {
      if (typeof place === 'number') path[path.length - 1] = place + 1
    } else if (losesDigits(text)) {
      return fault(
        path.map((key) => (typeof key === 'string' ? (JSON.parse(key) as string) : key)),
        INEXACT,
      )
    }
  }
  return undefined
}
