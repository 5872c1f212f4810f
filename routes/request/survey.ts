const [QUOTE, ESCAPE, COMMA, OBJECT, OBJECT_END, LIST, LIST_END] = Buffer.from('"\\,{}[]')

/** What JSON would come to if it were parsed: about how many values, nested how deep. */
export function surveyJson(bytes: Buffer): { values: number; depth: number } {
  let [values, depth, level] = [0, 0, 0]
  let inString = false
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at]
    if (byte === QUOTE) inString = !inString
    else if (byte === ESCAPE) at++
    else if (inString) continue
    else if (byte === COMMA) values++
    else if (byte === OBJECT_END || byte === LIST_END) level--
    else if (byte === OBJECT || byte === LIST) {
      values++
      depth = Math.max(depth, ++level)
    }
  }
  return { values, depth }
}
