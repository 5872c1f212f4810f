import { type Entry, type Reading, RowText } from '../entry.ts'
import { parseJson } from './parse.ts'

// Not U+2028 or U+2029, which may stand unescaped inside a JSON string.
const LINE_END = /\r\n?|\n/

/** NDJSON. A row's number is its line's. */
export async function* readLines(reading: Reading): AsyncGenerator<Entry[]> {
  let line = new RowText()
  let row = 0
  let afterReturn = false

  function endLine(): Entry[] {
    const { text: json, length, isBlank } = line
    line = new RowText()
    row++
    return isBlank ? [] : [{ row, length, json, body: () => parseJson(json, 'The line') }]
  }

  for await (const piece of reading.file.pieces()) {
    // A piece may end between the two halves of a CRLF.
    const parts = piece.slice(afterReturn && piece.startsWith('\n') ? 1 : 0).split(LINE_END)
    afterReturn = piece.endsWith('\r')
    yield parts.flatMap((part, index) => {
      line.add(part)
      return index < parts.length - 1 ? endLine() : []
    })
  }
  yield endLine()
}
