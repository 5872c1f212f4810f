// Which column gives which member of a record.
import type { Field } from '../../src/schema/field.ts'
import { type Reading, isNeeded, unreadable } from '../entry.ts'
import { memberFinder, writableField } from '../names.ts'

export interface Column {
  readonly index: number
  readonly member: string
  /** Absent for what an import drops, whose text need not be readable. */
  readonly field: Field | undefined
  /** For a column that another service spells in its own way. */
  readonly translate?: (cell: string) => unknown
}

/** Finds the columns of a header that the file's maker names or spells in its own way. */
export type Dialect = (header: readonly string[]) => Column[]

export interface Header {
  readonly headings: readonly string[]
  /** Up to the last heading that is not blank. */
  readonly width: number
  readonly columns: readonly Column[]
  /** The first heading that stands for nothing. */
  readonly unknown: string | undefined
  readonly isExport: boolean
}

/** As many as a spreadsheet has. */
const MAX_COLUMNS = 16_384

export function readHeader(reading: Reading, cells: readonly string[], dialect?: Dialect): Header {
  if (cells.length > MAX_COLUMNS) {
    throw unreadable(`The header has more than the limit of ${MAX_COLUMNS} columns. Remove some.`)
  }
  const headings = cells.map((cell) => cell.trim())
  const columns = mapColumns(reading, headings, dialect)
  const mapped = new Set(columns.map(({ index }) => index))
  return {
    headings,
    width: headings.findLastIndex(Boolean) + 1,
    columns,
    unknown: headings.find((heading, index) => heading && !mapped.has(index)),
    isExport: headings.slice(0, 5).join() === 'id,owner,created,modified,version',
  }
}

function mapColumns(
  { model, on, ignore }: Reading,
  header: readonly string[],
  dialect?: Dialect,
): Column[] {
  const findMember = memberFinder(model)
  const columns = dialect?.(header) ?? []

  for (const [index, heading] of header.entries()) {
    if (!heading || columns.some((column) => column.index === index)) continue
    const member = findMember(heading)
    if (!member) {
      ignore(heading)
      continue
    }
    const field = member === 'state' ? model.queryable.get(member) : writableField(model, member)
    // A service's folders add to its tags. Of any other two columns, one would silently be lost.
    const twin = columns.find(
      (other) => other.member === member && !(other.translate && field?.list),
    )
    if (twin) {
      const both = `Columns ${twin.index + 1} and ${index + 1} both stand for \`${member}\``
      throw unreadable(`${both}. Remove or rename one.`)
    }
    columns.push({ index, member, field })
  }

  for (const field of model.fields.values()) {
    if (
      field.creator ||
      !isNeeded({ on }, field) ||
      columns.some((column) => column.field === field)
    )
      continue
    throw unreadable(`The header has no column for \`${field.name}\`, which is required. Add one.`)
  }
  return columns
}
