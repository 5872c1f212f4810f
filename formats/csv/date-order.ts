import type { DateOrder } from '../../src/files/formats.ts'
import { orderShownBy } from '../dates.ts'
import { unreadable } from '../entry.ts'
import type { Column } from './columns.ts'
import type { Line } from './lines.ts'

const FIX = 'Say which with `dateOrder=dmy` or `dateOrder=mdy`, or write dates as 2026-01-31.'

/** Whether a column has dates such as `03/04/2026`, which can be read only by knowing its order. */
export function needsOrder({ index, field }: Column, lines: readonly Line[]): boolean {
  if (field?.kind !== 'date' && field?.kind !== 'timestamp') return false
  return lines.some(({ cells }) => orderShownBy(cells[index]?.trim() ?? ''))
}

/** Looks through a whole column for a day past the twelfth. Refuses if none, or if they disagree. */
export async function settleOrder(
  { index, member }: Column,
  table: AsyncIterable<readonly Line[]>,
): Promise<DateOrder> {
  const examples: Partial<Record<DateOrder | 'either', string>> = {}
  for await (const lines of table) {
    for (const { row, cells } of lines) {
      const cell = cells[index]?.trim() ?? ''
      const shown = orderShownBy(cell)
      if (shown) examples[shown] ??= `${cell.slice(0, 40)} in row ${row}`
    }
  }
  const { dmy, mdy, either } = examples
  if (dmy && mdy) {
    throw unreadable(
      `\`${member}\` has the day first (${dmy}) and the month first (${mdy}). ${FIX}`,
    )
  }
  if (dmy ?? mdy) return dmy ? 'dmy' : 'mdy'
  throw unreadable(
    `\`${member}\` is ambiguous: ${either} could have the day or the month first, and no other ` +
      `date in the column settles it. ${FIX}`,
  )
}
