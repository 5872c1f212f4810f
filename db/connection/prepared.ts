import { randomBytes } from 'node:crypto'
import { LRUCache } from 'lru-cache'

const MAX_STATEMENTS = 100
/** Of all their texts. For each character the server keeps some hundreds of bytes. */
const MAX_CHARACTERS = 256 * 1024
/** A longer one would push out many that are in steady use. */
const LONGEST = MAX_CHARACTERS / 4

/** The statements prepared on one connection. Filters make endless texts, so the set is bounded. */
export class PreparedStatements {
  // Behind a pooler another client's statements can be on the connection. None must pass for ours.
  readonly #prefix = randomBytes(8).toString('hex')
  #serial = 0
  #dropped: string[] = []
  readonly #names = new LRUCache<string, string>({
    max: MAX_STATEMENTS,
    maxSize: MAX_CHARACTERS,
    sizeCalculation: (_name, text) => text.length || 1,
    dispose: (name) => this.#dropped.push(name),
  })

  nameOf(text: string): string | undefined {
    return this.#names.get(text)
  }

  /** Names are never reused, so a statement whose fate is unknown cannot clash with a new one. */
  add(text: string): string {
    if (text.length > LONGEST) return '' // The unnamed one, which the next replaces.
    const name = `${this.#prefix}_${++this.#serial}`
    this.#names.set(text, name)
    return name
  }

  forget(text: string): void {
    this.#names.delete(text)
  }

  /** The names that the server should now close. */
  takeDropped(): string[] {
    return this.#dropped.splice(0)
  }
}
