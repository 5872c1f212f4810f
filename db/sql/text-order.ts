// What text is compared by. Indexes store these terms, and cursors rest on them, so they must last.
import { PREFIX_LENGTH } from '../../src/list/cursor.ts'
import { type Sql, literal, sql } from './sql.ts'

/** Texts that are alike for this many characters sort by code point, so no comparison is costly. */
const COLLATED_LENGTH = 1024

/**
 * Text as a dictionary orders it. From each U+0F71, the one mark that can start a contraction, ICU
 * reads on to the last mark in a row: a run of them would take the square of its length. A grapheme
 * joiner, which has no weight, stops it at the next.
 */
export function collated(text: Sql): Sql {
  return sql`replace(${text}, chr(3953), chr(847) || chr(3953)) collate typestate.unicode`
}

/** Text sorts by its start first, so that the start alone can place a cursor. */
export function startOf(text: Sql): Sql {
  return collated(sql`left(${text}, ${literal(String(PREFIX_LENGTH))})`)
}

/** What texts with the same start sort by. */
export function bodyOf(text: Sql): Sql {
  return collated(sql`left(${text}, ${literal(String(COLLATED_LENGTH))})`)
}
