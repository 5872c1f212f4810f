import type { JsonObject } from '../../src/json.ts'
import { type Entry, type Reading, unreadable } from '../entry.ts'
import type { DateOrder } from '../../src/files/formats.ts'
import { readCell } from './cells.ts'
import { type Column, type Dialect, mapColumns } from './columns.ts'
import { needsOrder, settleOrder } from './date-order.ts'
import { findLayout } from './layout.ts'
import { readCells } from './lines.ts'

export async function* readCsv(reading: Reading, dialect?: Dialect): AsyncGenerator<Entry[]> {
  const { model, file, dateOrder, ignore } = reading
  const layout = findLayout(model, file.head)
  const orders = new Map<Column, DateOrder>()
  let header: readonly string[] = []
  let columns: readonly Column[] = []

  function toBody(cells: readonly string[]): JsonObject {
    checkWidth(cells, header)
    refuseTotals(cells)
    cells.forEach((cell, index) => cell && !header[index] && ignore(`column ${index + 1}`))
    const body: JsonObject = {}
    for (const column of columns) {
      const { index, member, field, translate } = column
      const cell = cells[index] ?? ''
      const spelling = { separator: layout.separator, dateOrder: dateOrder ?? orders.get(column) }
      const value = translate ? translate(cell) : field ? readCell(field, cell, spelling) : cell
      body[member] = merge(body[member], value)
    }
    return body
  }

  for await (const lines of readCells(file, layout)) {
    if (!header.length && lines.length) {
      header = lines.shift()?.cells.map((heading) => heading.trim()) ?? []
      columns = mapColumns(reading, header, dialect)
    }
    for (const column of dateOrder ? [] : columns) {
      if (orders.has(column) || !needsOrder(column, lines)) continue
      // The only second pass, and made only for a column that turns out to need it.
      orders.set(column, await settleOrder(column, readCells(file, layout)))
    }
    yield lines
      .filter(({ cells }) => !repeatsHeader(cells, header))
      .map(({ row, length, cells }) => ({ row, length, body: () => toBody(cells) }))
  }
}

/** With a cell too many or too few, the others may have moved into the wrong columns. */
function checkWidth(cells: readonly string[], header: readonly string[]): void {
  const named = header.findLastIndex(Boolean) + 1
  if (cells.length >= named && cells.findLastIndex(Boolean) < header.length) return
  const fix = cells.length < named ? 'Add the missing ones' : 'Quote any cell that has a separator'
  throw unreadable(`The header has ${named} cells, but the row has ${cells.length}. ${fix}.`)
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
