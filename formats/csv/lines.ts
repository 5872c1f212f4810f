import { setImmediate as nextTurn } from 'node:timers/promises'
import { CsvError, Parser } from 'csv-parse'
import { fileLimits } from '../../src/files/formats.ts'
import type { Problem } from '../../src/problem.ts'
import { type TextFile, unreadable } from '../entry.ts'
import type { Layout } from './layout.ts'

export interface Line {
  /** As a spreadsheet numbers it. */
  readonly row: number
  readonly cells: readonly string[]
  readonly length: number
}

/** The header, and then every row that is not blank. */
export async function* readCells(file: TextFile, layout: Layout): AsyncGenerator<Line[]> {
  const lines: Line[] = []
  let row = layout.linesAbove
  let blankLines = 0
  let unfinished = 0

  const parser = new Parser({
    delimiter: layout.separator,
    record_delimiter: ['\r\n', '\n', '\r'],
    trim: true, // Only outside quotes.
    relax_quotes: true, // As in `27" screen`.
    relax_column_count: true,
    skip_empty_lines: true,
    on_record: (cells, { records, empty_lines }) => {
      row = layout.linesAbove + records + empty_lines
      blankLines = empty_lines
      unfinished = 0
      const length = cells.reduce((sum, cell) => sum + cell.length, cells.length)
      if (cells.some((cell) => cell.trim())) lines.push({ row, cells, length })
      return null
    },
  })
  const nextRow = (): number => row + 1 + parser.info.empty_lines - blankLines

  // The callback is told of each error too, and can pass it to the one who is waiting.
  parser.on('error', () => undefined)
  const feed = (piece?: string): Promise<void> =>
    new Promise((resolve, reject) => {
      const done = (error?: Error | null): void => {
        if (error) reject(error instanceof CsvError ? strayQuote(nextRow()) : error)
        else resolve()
      }
      if (piece === undefined) parser.end(done)
      else parser.write(piece, done)
    })

  for await (const piece of file.pieces(layout.offset)) {
    unfinished += piece.length
    for (const [some] of piece.matchAll(SOME_LINES)) {
      await feed(some)
      if (some.length < piece.length) await nextTurn()
    }
    // The parser's own limit counts no separators, and so would let a row of commas fill the memory.
    if (unfinished > MAX_UNFINISHED) throw endless(nextRow())
    yield lines.splice(0)
  }
  await feed()
  yield lines
}

/** The parser makes an error, stack and all, for each ragged row, and a piece may hold thousands. */
const SOME_LINES = /(?:[^\r\n]*[\r\n]){1,500}[^\r\n]*|.+/gs

/** A row somewhat over its limit fails alone. Far past it, a lost quote is the likelier cause. */
const MAX_UNFINISHED = 2 * fileLimits.rowLength

function strayQuote(row: number): Problem {
  return unreadable(
    `Row ${row} has a quoted cell that does not end at its closing quote, or has none. Close the ` +
      'cell, and write each quote inside it as "".',
  )
}

function endless(row: number): Problem {
  return unreadable(
    `Row ${row} runs far past the limit of ${fileLimits.rowLength} characters. Shorten it, or ` +
      'close the quote that it leaves open.',
  )
}
