// A list in one cell, as people type it and as programs print it.
import { findInexactNumber } from '../../src/exact-numbers.ts'
import { invalid, invalidAt } from '../../src/problem.ts'

const QUOTED = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"|'[^'\\]*(?:\\.[^'\\]*)*'`
const BARE = String.raw`[^\s,"'“‘[\]{}][^,"[\]{}]*`
const ITEM = new RegExp(String.raw`\s*(?:u?(${QUOTED})\s*|(${BARE}))(?:,|$)`, 'gsy')

const ESCAPE = /\\(x[\da-f]{2}|u[\da-f]{4}|U000[\da-f]{5}|.)/gs
// prettier-ignore
const ESCAPED: Readonly<Record<string, string>> = {
  n: '\n', r: '\r', t: '\t', '\\': '\\', "'": "'", '"': '"',
}

/** Reads a list for the field `name`, whether a program printed it or it has only separators. */
export function readList(name: string, text: string, separator = ','): unknown[] {
  return readJsonList(name, text) ?? readPrintedList(name, text) ?? splitList(text, separator)
}

export function splitList(text: string, separator: string): string[] {
  return text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean)
}

/** Whether a list that starts with this item might be taken for one that a program printed. */
export function startsLikePrinted(item: string): boolean {
  return /^[[{("']/.test(item)
}

function readJsonList(name: string, text: string): unknown[] | undefined {
  if (!text.startsWith('[')) return undefined
  let items: unknown[]
  try {
    items = JSON.parse(text) as unknown[] // It began with a bracket.
  } catch {
    return undefined
  }
  const inexact = findInexactNumber(`{"${name}":${text}}`)
  if (inexact) throw invalid([inexact])
  return items
}

/** Python's `['a', 'b']` and `('a',)`, Java's `[a, b]`, PostgreSQL's `{a,"b c"}`, or `"a", "b"`. */
function readPrintedList(name: string, text: string): unknown[] | undefined {
  const ends = text.charAt(0) + text.slice(-1)
  // One word in quotes may be meant to have them, and one in brackets is a tag such as `[draft]`.
  if (ends === '""' || ends === "''") return /["'], *["']/.test(text) ? readItems(text) : undefined
  if (!/^[[{(]\s*u?["'“‘]/.test(text)) {
    const isList = ends === '{}' || (ends === '[]' && text.includes(','))
    return isList ? readItems(text.slice(1, -1)) : undefined
  }
  const items = /^(\[]|\{}|\(\))$/.test(ends) ? readItems(text.slice(1, -1)) : undefined
  // People open a tag with a parenthesis too, as in `('90s)`. A tuple has a comma after a quote.
  if (items || (text.startsWith('(') && !/["'”’],/.test(text))) return items
  throw invalidAt(name, 'looks like a list, but cannot be read as one. Write a, b or ["a", "b"]')
}

function readItems(inside: string): unknown[] | undefined {
  const items: unknown[] = []
  let end = 0
  for (const [whole, quoted, bare = ''] of inside.matchAll(ITEM)) {
    end += whole.length
    const word = bare.trim()
    // What a program prints for a missing item is left for the field's check to refuse.
    items.push(quoted ? unquote(quoted) : /^(None|NULL|null|nan)$/.test(word) ? null : word)
  }
  return inside.slice(end).trim() ? undefined : items
}

function unquote(quoted: string): string {
  return quoted.slice(1, -1).replace(ESCAPE, (whole, code: string) => {
    if (code.length > 1) return String.fromCodePoint(parseInt(code.slice(1), 16))
    return ESCAPED[code] ?? whole
  })
}
