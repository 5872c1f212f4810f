/** Runs steps one after another, so that those started with Promise.all cannot interleave. */
export class StepQueue {
  closed = false
  #last: Promise<unknown> = Promise.resolve()

  take<T>(step: () => Promise<T>): Promise<T> {
    if (this.closed) return Promise.reject(ended())
    const result = this.#last.then(step)
    this.#last = result.catch(() => {})
    return result
  }

  close(): Promise<unknown> {
    this.closed = true
    return this.#last
  }
}

export function ended(): Error {
  return new Error('This transaction has ended. Await every call on it before it commits.')
}
