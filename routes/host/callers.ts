// `authenticate` may spend a nonce, so a request's hooks and its route all share one answer.
import { AsyncLocalStorage } from 'node:async_hooks'
import type { FastifyRequest } from 'fastify'
import { signInFirst } from '../../src/access/standing.ts'
import type { Caller } from '../auth/caller.ts'
import type { Identify } from '../pipeline.ts'

export class Callers {
  readonly #identify: Identify
  readonly #known = new WeakMap<FastifyRequest, Promise<Caller>>()
  /** The request that the running code is identifying, until it has done so. */
  readonly #asking = new AsyncLocalStorage<{ request?: FastifyRequest }>()

  constructor(identify: Identify) {
    this.#identify = identify
  }

  /** It is kept only once it is known, which spares these routes the cost of `#asking`. */
  readonly ofGeneratedRoute: Identify = async (request, isOpen) => {
    if (this.#known.has(request)) return this.ofTransaction(request, isOpen)
    const asked = this.#identify(request, isOpen)
    try {
      return await asked
    } finally {
      this.#known.set(request, asked)
    }
  }

  async ofTransaction(request: FastifyRequest, isOpen: boolean): Promise<Caller> {
    if (this.#asking.getStore()?.request === request) {
      throw new Error(
        '`authenticate` cannot act as the caller it has yet to name. Use `api.db` there.',
      )
    }
    const known = this.#known.get(request)
    const caller = await (known ?? this.#ask(request))
    if (known) await caller.recheck?.()
    if (caller.isVisitor && !isOpen) throw signInFirst()
    return caller
  }

  #ask(request: FastifyRequest): Promise<Caller> {
    const question: { request?: FastifyRequest } = { request }
    const asked = this.#asking
      .run(question, () => this.#identify(request, true))
      .finally(() => delete question.request)
    this.#known.set(request, asked)
    return asked
  }
}
