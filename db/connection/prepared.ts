import { randomBytes } from 'node:crypto'
import { LRUCache } from 'lru-cache'

const MAX_STATEMENTS = 100

/** The statements prepared on one connection. Filters make endless texts, so the set is bounded. */
export class PreparedStatements {
  // Behind a pooler another client's statements can be on the connection. None must pass for ours.
  readonly #prefix = randomBytes(8).toString('hex')
  #serial = 0
  #dropped: string[] = []
  readonly #names = new LRUCache<string, string>({
    max: MAX_STATEMENTS,
    dispose: (name) => this.#dropped.push(name),
  })

  nameOf(text: string): string | undefined {
    return this.#names.get(text)
  }

  /** Names are never reused, so a statement whose fate is unknown cannot clash with a new one. */
  add(text: string): string {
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
