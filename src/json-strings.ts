/** JSON as characters, or as the bytes of its UTF-8. */
interface Units<Unit> extends ArrayLike<Unit> {
  indexOf(unit: Unit, from: number): number
}

/**
 * Where the string that opens at `opening` closes, or the end of `json` if it never does. Most of a
 * large document is text, which `indexOf` passes over far quicker than a loop.
 */
export function closingQuote<Unit>(
  json: Units<Unit>,
  opening: number,
  quote: Unit,
  escape: Unit,
): number {
  for (let at = opening; (at = json.indexOf(quote, at + 1)) >= 0;) {
    let escapes = 0
    while (json[at - 1 - escapes] === escape) escapes++
    if (escapes % 2 === 0) return at
  }
  return json.length
}
