/** Follows the strings of JSON a character at a time, since what is inside one has no meaning. */
export class StringTracker {
  #inString = false
  #escaped = false

  /** Whether the next character is outside every string, and is not one of their quotes. */
  isOutside(character: string): boolean {
    if (this.#escaped) this.#escaped = false
    else if (character === '"') this.#inString = !this.#inString
    else if (this.#inString) this.#escaped = character === '\\'
    else return true
    return false
  }
}
