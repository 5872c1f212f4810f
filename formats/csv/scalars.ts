// A cell holds only text, so it is read as the kind that its field expects.
import { INEXACT, losesDigits } from '../../src/exact-numbers.ts'
import type { DateOrder } from '../../src/files/formats.ts'
import { invalidAt } from '../../src/problem.ts'
import { type Field, scalarSchema } from '../../src/schema/field.ts'
import { readDate, readTime } from '../dates.ts'

/** How the values of a column are written. */
export interface Spelling {
  readonly separator: string
  readonly dateOrder: DateOrder | undefined
  /** Whether the header is that of an export. */
  readonly isExport: boolean
}

const BOOLEANS = new Map([
  ...['true', 'yes', 't', 'y', '1'].map((word) => [word, true] as const),
  ...['false', 'no', 'f', 'n', '0'].map((word) => [word, false] as const),
])

/** What does not read as its kind stays text, for the field's own check to refuse. */
export function readScalar(field: Field, cell: string, spelling: Spelling): unknown {
  const text = cell.trim()
  switch (field.kind) {
    case 'boolean':
      return BOOLEANS.get(text.toLowerCase()) ?? text
    case 'integer':
    case 'number': {
      const plain = plainNumber(field, text, spelling)
      if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(plain)) return text
      if (losesDigits(plain)) throw invalidAt(field.name, INEXACT)
      return Number(plain)
    }
    case 'decimal':
      return plainNumber(field, text, spelling)
    case 'date':
      return readDate(text, spelling.dateOrder) ?? text
    case 'timestamp':
      // Files that count from 1970 write 0 for a time that they do not know.
      return text === '0' ? null : (readTime(text, spelling.dateOrder) ?? text)
    case 'enum':
      return readChoice(scalarSchema(field).enum ?? [], cell)
    case 'uuid':
      return text
    default:
      return cell
  }
}

function plainNumber({ name, kind }: Field, text: string, { separator }: Spelling): string {
  const [, whole, mark, part] = /^([+−-]?[1-9]\d{0,2})([.,])(\d{3})$/.exec(text) ?? []
  // Semicolons are the sign of a spreadsheet that writes a thousand as 1.000.
  if (mark === ',' || (mark === '.' && (separator === ';' || kind === 'integer'))) {
    const readings = `${whole}${part} or ${whole}.${part}0`
    throw invalidAt(name, `is ambiguous: ${text} could be ${readings}. Write one of those`)
  }
  return text.replace(',', '.').replace('−', '-')
}

function readChoice(choices: readonly unknown[], cell: string): unknown {
  if (choices.includes(cell)) return cell
  const wanted = cell.trim().toLowerCase()
  const [match, rival] = choices.filter((choice) => String(choice).toLowerCase() === wanted)
  return rival === undefined ? (match ?? cell) : cell
}
