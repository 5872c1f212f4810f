import { RowText } from '../entry.ts'
import { StringTracker } from './strings.ts'

/**
 * Cuts the inside of a JSON array into its items, or that of an object into its members, piece by
 * piece. It follows only strings and brackets, and leaves the rest to `JSON.parse`, which outruns
 * any streaming parser.
 */
export class ItemSplitter {
  /** What follows the closing bracket, once that has been seen. */
  after: RowText | undefined
  unfinished = new RowText()
  readonly #closing: string
  readonly #strings = new StringTracker()
  #depth = 0

  constructor(closing: ']' | '}' = ']') {
    this.#closing = closing
  }

  /** Returns the items that `piece` completes. An empty array has one item, which is blank. */
  split(piece: string): RowText[] {
    const items: RowText[] = []
    let start = 0
    for (let at = 0; at < piece.length && !this.after; at++) {
      const character = piece.charAt(at)
      if (!this.#endsItem(character)) continue
      this.unfinished.add(piece.slice(start, at))
      items.push(this.unfinished)
      this.unfinished = new RowText()
      if (character === this.#closing) this.after = new RowText()
      start = at + 1
    }
    const open = this.after ?? this.unfinished
    open.add(piece.slice(start))
    return items
  }

  #endsItem(character: string): boolean {
    if (!this.#strings.isOutside(character)) return false
    if (character === '{' || character === '[') this.#depth++
    else if (this.#depth === 0) return character === ',' || character === this.#closing
    else if (character === '}' || character === ']') this.#depth--
    return false
  }
}
