// What the reader of each format is given, and what it hands on.
import { type DateOrder, fileLimits } from '../src/files/formats.ts'
import { Problem } from '../src/problem.ts'
import type { Key, Model } from '../src/resource/model.ts'
import { type Field, isRequired } from '../src/schema/field.ts'

export interface TextFile {
  /** The start of the text, to recognise it by. */
  readonly head: string
  /** Makes a pass over the text, in small pieces, leaving out the first `skip` characters. */
  readonly pieces: (skip?: number) => AsyncIterable<string>
  /** The code page that the text so far was taken to be in, if nothing vouched for it. */
  readonly guessedEncoding: () => string | undefined
}

export interface Reading {
  readonly model: Model
  readonly file: TextFile
  /** The key on which each row is an upsert. */
  readonly on?: Key | undefined
  readonly dateOrder: DateOrder | undefined
  /** Notes a column or key whose values are left out. */
  readonly ignore: (column: string) => void
}

/** Whether no row can do without the field. One that meets a record needs only its key. */
export function isNeeded({ on }: Pick<Reading, 'on'>, field: Field): boolean {
  return isRequired(field) && (on?.some(({ name }) => name === field.name) ?? true)
}

/** One record of a file, not yet checked. */
export interface Entry {
  readonly row: number
  /** In characters. Past the limit a reader goes on counting, but keeps no more text. */
  readonly length: number
  /** The record as JSON would give it. A problem thrown from here fails this row alone. */
  readonly body: () => unknown
  /** The JSON that `body` is parsed from, which alone has every digit of its numbers. */
  readonly json?: string
}

/** Entries come in groups, since an `await` for each would cost more than parsing it. */
export type Reader = (reading: Reading) => AsyncIterable<readonly Entry[]>

/** A fault of a file, or of one row. `detail` gives the cause and the fix. */
export function unreadable(detail: string): Problem {
  return new Problem('invalid_request', detail, { errors: [{ pointer: '', detail }] })
}

export const LOST_LINE_ENDS = '`curl -d` strips line ends: if you used it, use `--data-binary`.'

/** Gathers text that arrives in pieces, in bounded memory however much arrives. */
export class RowText {
  length = 0
  #joined = ''
  /** A string that grows by `+=` takes 32 bytes for each piece, and a piece may be one character. */
  readonly #latest: string[] = []

  add(piece: string): void {
    this.length += piece.length
    if (this.length > fileLimits.rowLength) return
    if (this.#latest.push(piece) > 100) this.#join()
  }

  get text(): string {
    return this.#join()
  }

  get isBlank(): boolean {
    return this.length <= fileLimits.rowLength && !this.text.trim()
  }

  #join(): string {
    return (this.#joined += this.#latest.splice(0).join(''))
  }
}
