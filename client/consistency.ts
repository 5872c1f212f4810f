import { UNKNOWN_POSITION } from '../src/position.ts'

/** A replica that lags by a second is passed over, so by then every one in use has the write. */
const UNKNOWN_FOR_MS = 60_000

/** The furthest write that a client has made. Sending it keeps a replica from answering without it. */
export class FurthestWrite {
  #position = 0n
  /** Kept apart, since no later position would pass it, and the replicas would be lost for good. */
  #unknownAt = -Infinity

  note(token: string | null): void {
    const position = BigInt(token ?? 0)
    if (position === UNKNOWN_POSITION) this.#unknownAt = performance.now()
    else if (position > this.#position) this.#position = position
  }

  get token(): string | undefined {
    if (performance.now() - this.#unknownAt < UNKNOWN_FOR_MS) return String(UNKNOWN_POSITION)
    return this.#position ? String(this.#position) : undefined
  }
}
