import { closingQuote } from '../../src/json-strings.ts'

const QUOTE = '"'.charCodeAt(0)
const ESCAPE = '\\'.charCodeAt(0)
const [COMMA, OBJECT, OBJECT_END, LIST, LIST_END] = Buffer.from(',{}[]')

/** What JSON would come to if it were parsed: about how many values, nested how deep. */
export function surveyJson(bytes: Buffer): { values: number; depth: number } {
  let [values, depth, level] = [0, 0, 0]
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at]
    if (byte === QUOTE) at = closingQuote(bytes, at, QUOTE, ESCAPE)
    else if (byte === COMMA) values++
    else if (byte === OBJECT_END || byte === LIST_END) level--
    else if (byte === OBJECT || byte === LIST) {
      values++
      depth = Math.max(depth, ++level)
    }
  }
  return { values, depth }
}
