import type { DateOrder } from '../../src/files/formats.ts'
import type { JsonObject } from '../../src/json.ts'
import { Problem } from '../../src/problem.ts'
import { type Entry, LOST_LINE_ENDS, type Reading, type TextFile, unreadable } from '../entry.ts'
import { readCell } from './cells.ts'
import { type Column, type Dialect, type Header, readHeader } from './columns.ts'
import { needsOrder, settleOrder } from './date-order.ts'
import { type Layout, findLayout } from './layout.ts'
import { readCells } from './lines.ts'

export async function* readCsv(reading: Reading, dialect?: Dialect): AsyncGenerator<Entry[]> {
  try {
    yield* readTable(reading, dialect)
  } catch (error) {
    // With no line ends the header takes in every row, and the fault that shows is not the cause.
    if (!(error instanceof Problem) || !isOneLine(reading.file)) throw error
    throw unreadable(`No line end follows the header. ${LOST_LINE_ENDS} ${error.message}`)
  }
}

async function* readTable(reading: Reading, dialect?: Dialect): AsyncGenerator<Entry[]> {
  const { model, file, dateOrder, ignore } = reading
  const layout = findLayout(model, file.head)
  const orders = new Map<Column, DateOrder>()
  let header: Header | undefined
  let hasRows = false

  function toBody(cells: readonly string[], header: Header): JsonObject {
    const { headings, columns, isExport } = header
    checkWidth(cells, header)
    refuseTotals(cells)
    cells.forEach((cell, index) => cell && !headings[index] && ignore(`column ${index + 1}`))
    const { separator } = layout
    const body: JsonObject = {}
    for (const column of columns) {
      const { index, member, field, translate } = column
      const cell = cells[index] ?? ''
      const spelling = { separator, isExport, dateOrder: dateOrder ?? orders.get(column) }
      const value = translate ? translate(cell) : field ? readCell(field, cell, spelling) : cell
      body[member] = merge(body[member], value)
    }
    return body
  }

  for await (const lines of readCells(file, layout)) {
    if (!lines.length) continue
    const known = (header ??= readHeader(reading, lines.shift()?.cells ?? [], dialect))
    for (const column of dateOrder ? [] : known.columns) {
      if (orders.has(column) || !needsOrder(column, lines)) continue
      // Another pass, made only for a column that turns out to need it.
      orders.set(column, await settleOrder(column, readCells(file, layout)))
    }
    hasRows ||= lines.length > 0
    yield lines
      .filter(({ cells }) => !repeatsHeader(cells, known.headings))
      .map(({ row, length, cells }) => ({ row, length, body: () => toBody(cells, known) }))
  }
  if (header && !hasRows) checkEmptyTable(header, file, layout)
}

function isOneLine({ head }: TextFile): boolean {
  return !/[\r\n]/.test(head)
}

/** An empty export is a header on a line of its own. Anything more was meant to be records. */
function checkEmptyTable(
  { unknown }: Header,
  file: TextFile,
  { offset, linesAbove }: Layout,
): void {
  const hasTextAbove = /^(?!sep=)\s*\S/.test(file.head.slice(0, offset))
  if (!unknown || !(isOneLine(file) || hasTextAbove)) return
  throw unreadable(
    `Line ${linesAbove + 1} was read as the header, but ${JSON.stringify(unknown.slice(0, 40))} is ` +
      'no field, and no row follows. Put the header first, and each record on a line below it.',
  )
}

/** With a cell too many or too few, the others may have moved into the wrong columns. */
function checkWidth(cells: readonly string[], { headings, width }: Header): void {
  if (cells.length >= width && cells.findLastIndex(Boolean) < headings.length) return
  const fix = cells.length < width ? 'Add the missing ones' : 'Quote any cell that has a separator'
  throw unreadable(`The header has ${width} cells, but the row has ${cells.length}. ${fix}.`)
}

/** A spreadsheet's sums would pass for a record. No exported row is like it, as its id comes first. */
function refuseTotals([label = '', ...others]: readonly string[]): void {
  if (!/^(grand |sub)?totals?:?$/i.test(label)) return
  const sums = others.filter(Boolean)
  if (!sums.length || !sums.every((cell) => /^-?[\d.,]+$/.test(cell))) return
  throw unreadable('The row looks like a row of totals. If it is a record, import it as JSON.')
}

/** As where files were joined end to end. In a single column it could be a value. */
function repeatsHeader(cells: readonly string[], header: readonly string[]): boolean {
  return header.length > 1 && header.every((heading, index) => cells[index] === heading)
}

function merge(earlier: unknown, value: unknown): unknown {
  if (!Array.isArray(earlier)) return value
  return Array.isArray(value) ? [...new Set<unknown>([earlier, value].flat())] : earlier
}
