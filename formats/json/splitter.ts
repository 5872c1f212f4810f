import { RowText } from '../entry.ts'

/**
 * Cuts the inside of a JSON array into its items, piece by piece. It follows only strings and
 * brackets, and leaves the rest to `JSON.parse`, which outruns any streaming parser.
 */
export class ItemSplitter {
  /** What follows the array, once its closing bracket has been seen. */
  after: RowText | undefined
  #item = new RowText()
  #depth = 0
  #inString = false
  #escaped = false

  /** Returns the items that `piece` completes. An empty array has one item, which is blank. */
  split(piece: string): RowText[] {
    const items: RowText[] = []
    let start = 0
    for (let at = 0; at < piece.length && !this.after; at++) {
      const character = piece.charAt(at)
      if (!this.#endsItem(character)) continue
      this.#item.add(piece.slice(start, at))
      items.push(this.#item)
      this.#item = new RowText()
      if (character === ']') this.after = new RowText()
      start = at + 1
    }
    const unfinished = this.after ?? this.#item
    unfinished.add(piece.slice(start))
    return items
  }

  #endsItem(character: string): boolean {
    if (this.#escaped) this.#escaped = false
    else if (character === '"') this.#inString = !this.#inString
    else if (this.#inString) this.#escaped = character === '\\'
    else if (character === '{' || character === '[') this.#depth++
    else if (this.#depth === 0) return character === ',' || character === ']'
    else if (character === '}' || character === ']') this.#depth--
    return false
  }
}
