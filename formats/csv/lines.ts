import { CsvError, Parser } from 'csv-parse'
import type { Problem } from '../../src/problem.ts'
import { type TextFile, unreadable } from '../entry.ts'
import { fileLimits } from '../../src/files/formats.ts'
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
    raw: true,
    on_record: (parsed: unknown, { records, empty_lines }) => {
      // The declarations leave out what `raw` does to a record.
      const { record: cells, raw } = parsed as { record: string[]; raw: string }
      if (cells.some((cell) => ranOn(cell, raw))) throw strayQuote(nextRow())
      row = layout.linesAbove + records + empty_lines
      blankLines = empty_lines
      unfinished = 0
      if (cells.some((cell) => cell.trim())) lines.push({ row, cells, length: raw.length })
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
    await feed(piece)
    // The parser's own limit counts no separators, and so would let a row of commas fill the memory.
    if (unfinished > MAX_UNFINISHED) throw endless(nextRow())
    yield lines.splice(0)
  }
  await feed()
  yield lines
}

/** A row somewhat over its limit fails alone. Far past it, a lost quote is the likelier cause. */
const MAX_UNFINISHED = 2 * fileLimits.rowLength

/** Whether a quote that was never closed took in the lines below, up to another cell's quote. */
function ranOn(cell: string, raw: string): boolean {
  return cell.startsWith('"') && /[\r\n]/.test(cell) && !raw.includes(cell.replaceAll('"', '""'))
}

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
