import type { ServerResponse } from 'node:http'
import type { UserId } from '../../src/id.ts'
import { limits } from '../../src/limits.ts'
import { Problem } from '../../src/problem.ts'
import { whenClosed } from '../response/when-closed.ts'
import { Capacity } from './capacity.ts'

export type LongCall = 'event streams' | 'uploads' | 'imports' | 'exports'

/** Bounds the calls that hold something for long: a socket, a temporary file or a connection. */
export class LongCalls {
  readonly #capacities: Record<LongCall, Capacity>
  readonly #closing: AbortSignal
  readonly #streams = new Set<AbortController>()

  constructor(poolSize: number, closing: AbortSignal) {
    const capacity = (kind: LongCall, total: number, share: number): Capacity =>
      new Capacity(`${kind} at once`, total, share)
    // Half a pool at most, so that files never starve ordinary requests; and not all of that for one user.
    const half = Math.ceil(poolSize / 2)
    this.#capacities = {
      'event streams': capacity('event streams', 5000, limits.streamsPerUser),
      uploads: capacity('uploads', 32, 8),
      imports: capacity('imports', half, half - 1 || 1),
      exports: capacity('exports', half, half - 1 || 1),
    }
    this.#closing = closing
    // A file is left to finish. A stream never would, and its client can resume elsewhere.
    closing.addEventListener('abort', () => this.#streams.forEach((stream) => stream.abort()))
  }

  /** Holds a place until the response closes. The signal says when the call should stop. */
  occupy(kind: LongCall, user: UserId, response: ServerResponse): AbortSignal {
    const release = this.#capacities[kind].take(user)
    const controller = new AbortController()
    if (kind === 'event streams') this.#streams.add(controller)
    // A server that is closing has already ended its idle connections, and would wait for this one.
    response.once('finish', () => this.#closing.aborted && response.req.socket.end())
    whenClosed(response, () => {
      release()
      this.#streams.delete(controller)
      controller.abort()
    })
    if (kind === 'event streams' && this.#closing.aborted)
      throw new Problem('unavailable', 'This instance is shutting down.')
    return controller.signal
  }
}
