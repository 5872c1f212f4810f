// One value as one cell, and back. The two directions sit together because each undoes the other.
import { type Field, isRequired } from '../../src/schema/field.ts'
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
  return readList(text).map((item) =>
    typeof item === 'string' ? readScalar(field, item, spelling) : item,
  )
}

/** A JSON array, or else items between separators. */
export function readList(text: string, separator = ','): unknown[] {
  try {
    if (text.startsWith('[')) return JSON.parse(text) as unknown[] // It began with a bracket.
  } catch {
    // Then it is an item such as `[draft]`.
  }
  return text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean)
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
  return typeof item === 'string' && item === item.trim() && /^[^,[][^,]*$/.test(item)
}

function escape(text: string): string {
  return NEEDS_APOSTROPHE.test(text) ? `'${text}` : text
}
