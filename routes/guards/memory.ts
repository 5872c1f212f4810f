import type { IncomingHttpHeaders } from 'node:http'
import type { UserId } from '../../src/id.ts'
import { limits } from '../../src/limits.ts'
import { Problem } from '../../src/problem.ts'
import { Capacity } from './capacity.ts'

const BYTES_PER_SLOT = 256 * 1024

/** Bounds the requests in progress, and so the memory that they and their bodies hold. */
export class Admission {
  readonly #slots = new Capacity(
    limits.requestsInProgress,
    limits.requestsInProgress / 2,
    (overShare) =>
      overShare
        ? new Problem(
            'rate_limited',
            `You are at the limit of ${limits.requestsInProgress / 2} requests in progress. Wait for some.`,
          )
        : new Problem(
            'unavailable',
            `The service is at its limit of ${limits.requestsInProgress} requests in progress. Try again shortly.`,
          ),
  )

  /** Returns what to call when the request is done. A large body counts as several requests. */
  admit(user: UserId, headers: IncomingHttpHeaders): () => void {
    const bytes = headers['transfer-encoding'] ? Infinity : Number(headers['content-length'] ?? 0)
    return this.#slots.take(
      user,
      Math.ceil(Math.min(bytes, limits.bodyBytes) / BYTES_PER_SLOT) || 1,
    )
  }
}
