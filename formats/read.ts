import { hasBookmarkShape } from '../src/files/bounds.ts'
import { type DateOrder, type FileFormat, fileLimits, requireFormat } from '../src/files/formats.ts'
import { keyNamed } from '../src/resource/keys.ts'
import type { Model } from '../src/resource/model.ts'
import { inBatches } from './batches.ts'
import { BOOKMARK_READERS } from './bookmarks/read.ts'
import { mergingRepeats, partsToMerge } from './bookmarks/repeats.ts'
import { readCsv } from './csv/read.ts'
import { type Reader, type Reading, unreadable } from './entry.ts'
import { readLines } from './json/lines.ts'
import { readJson } from './json/read.ts'
import { refusingStrangers } from './json/strangers.ts'
import { recognise } from './recognise.ts'
import { type ImportRow, rowChecker } from './rows.ts'
import { openText } from './text/decode.ts'

export type { ImportRow }

/** What the sender says about a file. */
export interface Hints {
  readonly contentType?: string
  readonly format?: string
  readonly encoding?: string
  readonly dateOrder?: DateOrder
  /** The fields of a unique key, on which each row is an upsert. */
  readonly on?: readonly string[]
}

export interface ImportFile {
  /** A batch may be empty. */
  readonly rows: AsyncIterable<ImportRow[]>
  /** Complete once `rows` has ended. */
  readonly ignoredColumns: ReadonlySet<string>
  /** The code page that was assumed, for a file that named none. Ask once `rows` has ended. */
  readonly guessedEncoding: () => string | undefined
}

const READERS: Record<FileFormat, Reader> = {
  json: refusingStrangers(readJson),
  ndjson: refusingStrangers(readLines),
  csv: readCsv,
  html: BOOKMARK_READERS.html,
}

/**
 * Reads a file as rows for `model`. `open` is called once for each pass over the file.
 *
 * A bad row is a row with a problem. A fault of the whole file is a thrown problem, and may come
 * from `rows` after good batches, so store them in one transaction.
 */
export async function readFile(
  model: Model,
  open: () => AsyncIterable<Uint8Array>,
  hints: Hints = {},
): Promise<ImportFile> {
  const on = hints.on && keyNamed(model, hints.on)
  const file = await openText(open, hints)
  const format = hints.format ?? recognise(model, file.head, hints.contentType)
  // No lines are no records. In any other format, it is what a failed export leaves.
  if (format !== 'ndjson' && !file.head.trim()) throw unreadable('The file is empty.')
  const readers = hasBookmarkShape(model.fields) ? BOOKMARK_READERS : READERS
  const read = readers[requireFormat(model, format)]

  const ignoredColumns = new Set<string>()
  const ignore = (column: string): void => {
    // Names come from the file, so they may be as many and as long as it allows.
    if (ignoredColumns.size >= fileLimits.ignoredColumns) return
    ignoredColumns.add(column.slice(0, 100).toWellFormed())
  }
  const reading: Reading = { model, file, on, dateOrder: hints.dateOrder, ignore }
  const parts = partsToMerge(reading)
  const rows = parts
    ? mergingRepeats(read, reading, parts)
    : inBatches(read(reading), rowChecker(reading))
  return { rows, ignoredColumns, guessedEncoding: file.guessedEncoding }
}
