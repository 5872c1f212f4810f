import { hash } from 'node:crypto'
import { findInexactNumber } from '../exact-numbers.ts'
import type { JsonObject } from '../json.ts'
import { type Fault, invalidAt } from '../problem.ts'
import { type Field, parseValue } from '../schema/field.ts'
import { valueIn } from './fields.ts'

export interface SortKey {
  readonly field: Field
  readonly descending: boolean
  /** What a cursor's value for this key is checked as. */
  readonly operand: Field
  /** For a choice or a state, its values in the order that they sort in. Without it, by spelling. */
  readonly choices?: readonly string[] | undefined
}

/** The last record's value for one sort key: `null` if it has none. */
export interface Anchor {
  readonly value: unknown
  /** Present when `value` is only the start of a long text: the MD5 of the whole. */
  readonly digest?: string
}

/** How many characters of a text a cursor carries. */
export const PREFIX_LENGTH = 64

export function anchorsOf(record: JsonObject, sort: readonly SortKey[]): Anchor[] {
  return sort.map(({ field, operand }) => {
    const stored = valueIn(record, field) ?? null
    // State data that is not of its key's type sorts as missing.
    const value =
      field.inData && stored !== null ? (parseValue(operand, stored, []) ?? null) : stored
    if (field.kind !== 'text' || typeof value !== 'string') return { value }
    // By code point, as PostgreSQL's left() counts.
    const prefix = Array.from(value.slice(0, 2 * PREFIX_LENGTH))
      .slice(0, PREFIX_LENGTH)
      .join('')
    return prefix === value ? { value } : { value: prefix, digest: hash('md5', value) }
  })
}

export function encodeCursor(anchors: readonly Anchor[], sort: readonly SortKey[]): string {
  const parts = anchors.map(({ value, digest }) => (digest ? [value, digest] : [value]))
  return Buffer.from(JSON.stringify([signature(sort), ...parts])).toString('base64url')
}

/** A walk that began with choices in order of spelling must end so, or it would skip records. */
export function sortOfWalk(cursor: string, sort: readonly SortKey[]): readonly SortKey[] {
  const bySpelling = sort.map((key) => ({ ...key, choices: undefined }))
  return decodeList(cursor)[0] === signature(bySpelling) ? bySpelling : sort
}

/** A cursor is input like any other: each of its values is checked before it nears a query. */
export function decodeCursor(cursor: string, sort: readonly SortKey[]): Anchor[] {
  const refusal = (): Error =>
    invalidAt('cursor', 'must be the `next` of an earlier page with the same `sort`')
  const [madeFor, ...parts] = decodeList(cursor)
  if (madeFor !== signature(sort) || parts.length !== sort.length) throw refusal()
  return sort.map(({ field, operand }, index) => {
    const [given, digest] = Array.isArray(parts[index]) ? (parts[index] as unknown[]) : []
    if (given === null && (field.optional || field.nullable)) return { value: null }
    const faults: Fault[] = []
    const value = parseValue(operand, given, faults)
    if (faults.length) throw refusal()
    if (digest === undefined) return { value }
    if (field.kind !== 'text' || typeof digest !== 'string' || !/^[0-9a-f]{32}$/.test(digest)) {
      throw refusal()
    }
    return { value, digest }
  })
}

function decodeList(cursor: unknown): unknown[] {
  // Node's decoder skips what is not base64, which would let a damaged cursor through.
  if (typeof cursor !== 'string' || !/^[\w-]+$/.test(cursor)) return []
  try {
    const json = Buffer.from(cursor, 'base64url').toString()
    const decoded: unknown = JSON.parse(json)
    return Array.isArray(decoded) && !findInexactNumber(json) ? decoded : []
  } catch {
    return []
  }
}

function signature(sort: readonly SortKey[]): string {
  return sort
    .map(
      ({ field, descending, choices }) =>
        (descending ? '-' : '') + field.name + (choices ? '#' : ''),
    )
    .join()
}
