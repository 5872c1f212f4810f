// One value as one cell, and back. The two directions sit together because each undoes the other.
import { invalidAt } from '../../src/problem.ts'
import { type Field, isRequired } from '../../src/schema/field.ts'
import { readList, splitList, startsLikePrinted } from './lists.ts'
import { type Spelling, readScalar } from './scalars.ts'

// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. Only there,
// and alone, is an apostrophe an escape, so `'Tis` in a file from elsewhere keeps its own.
const NEEDS_APOSTROPHE = /^'*(\s*[=+\-@＝＋－＠]|[\t\r\n]|$)/

export function writeCell(field: Field, value: unknown): string {
  if (value === undefined || value === null) return ''
  if (Array.isArray(value)) return writeList(field, value)
  if (typeof value !== 'string') return JSON.stringify(value)
  if (field.kind !== 'text' && field.kind !== 'enum') return value
  return !value && isEmptyWhenBlank(field) ? '' : escape(value)
}

export function readCell(field: Field, cell: string, spelling: Spelling): unknown {
  if (!cell) return readBlank(field)
  const text = cell.startsWith("'") && NEEDS_APOSTROPHE.test(cell) ? cell.slice(1) : cell
  if (!field.list) return readScalar(field, text, spelling)
  return readItems(field, text, spelling).map((item) =>
    typeof item === 'string' ? readScalar(field, item, spelling) : item,
  )
}

function readItems({ name, kind }: Field, text: string, { isExport }: Spelling): unknown[] {
  // An export prints no list but as JSON, so there `{draft}` is an item.
  if (isExport && !/^\[|,\S/.test(text)) return splitList(text, ',')
  const isNumeric = kind === 'integer' || kind === 'number' || kind === 'decimal'
  if (isNumeric && /\d,\d/.test(text) && /^[^[{].*\d, +-?\d|\d,0\d/.test(text)) {
    throw invalidAt(name, 'is ambiguous: a comma may be part of a number. Write it as 1000, 2.5')
  }
  return readList(name, text)
}

/** A blank cell is JSON's `null`, unless the field must have a value and has an empty one. */
function readBlank(field: Field): unknown {
  if (field.nullable || !isRequired(field)) return null
  return field.list ? [] : field.kind === 'text' ? '' : undefined
}

function isEmptyWhenBlank(field: Field): boolean {
  const value = field.nullable ? null : (readBlank(field) ?? field.default)
  return value === '' || (Array.isArray(value) && !value.length)
}

function writeList(field: Field, items: readonly unknown[]): string {
  if (!items.length && isEmptyWhenBlank(field)) return ''
  return items.length && items.every(isPlainItem) ? escape(items.join(', ')) : JSON.stringify(items)
}

function isPlainItem(item: unknown): boolean {
  return (
    typeof item === 'string' &&
    item === item.trim() &&
    /^[^,]+$/.test(item) &&
    !startsLikePrinted(item)
  )
}

function escape(text: string): string {
  return NEEDS_APOSTROPHE.test(text) ? `'${text}` : text
}
