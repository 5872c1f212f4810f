/** Runs each key's tasks in the order in which they came. One that fails holds up none. */
export class OneAtATime<Key> {
  readonly #last = new Map<Key, Promise<void>>()

  run<T>(key: Key, task: () => Promise<T>): Promise<T> {
    const result = (this.#last.get(key) ?? Promise.resolve()).then(task)
    const forget = (): void => {
      if (this.#last.get(key) === over) this.#last.delete(key)
    }
    const over = result.then(forget, forget)
    this.#last.set(key, over)
    return result
  }
}
