export type Warn = (message: string, cause: unknown) => void

const MAX_UNHEARD = 100

/** What goes wrong in the background. The database opens before the log does, so the first are kept. */
export class Warnings {
  readonly #unheard: Parameters<Warn>[] = []
  #listener: Warn | undefined

  readonly warn: Warn = (message, cause) => {
    if (this.#listener) this.#listener(message, cause)
    else if (this.#unheard.length < MAX_UNHEARD) this.#unheard.push([message, cause])
  }

  sendTo(listener: Warn): void {
    this.#listener = listener
    for (const warning of this.#unheard.splice(0)) listener(...warning)
  }
}
