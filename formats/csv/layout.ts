import type { Model } from '../../src/resource/model.ts'
import { unreadable } from '../entry.ts'
import { memberFinder, writableFields } from '../names.ts'

/** Where a file's table begins, and what separates its cells. */
export interface Layout {
  readonly separator: string
  /** The characters and the lines above the header. */
  readonly offset: number
  readonly linesAbove: number
}

const SEPARATORS = [',', ';', '\t', '|']
const LINES_SEARCHED = 30

/** The header is the line that names the most fields. Titles and notes above it are passed over. */
export function findLayout(model: Model, head: string): Layout {
  const findMember = memberFinder(model)
  const lines = head.split(/(?<=\n|\r(?!\n))/, LINES_SEARCHED)
  let best: Layout | undefined
  let mostNamed = 0
  let offset = 0
  for (const [linesAbove, line] of lines.entries()) {
    for (const separator of SEPARATORS) {
      const members = new Set(line.replaceAll('"', '').split(separator).map(findMember))
      const named = [...members].filter((member) => member && model.fields.has(member)).length
      if (named <= mostNamed) continue
      best = { separator, offset, linesAbove }
      mostNamed = named
    }
    offset += line.length
  }
  if (best) return best
  const names = writableFields(model).map(({ name }) => name)
  throw unreadable(
    `The file was read as CSV, but none of its first ${LINES_SEARCHED} lines is a header. Add a ` +
      `line that names the columns, from ${names.join(', ')}.`,
  )
}
