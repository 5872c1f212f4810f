import type { Socket } from 'node:net'
import type { FastifyReply } from 'fastify'
import { limits } from '../../src/limits.ts'
import type { Holding } from '../guards/memory.ts'

/** Cuts off a client that has something to take, and has taken none of it for too long. */
export class Patience {
  readonly #reply: FastifyReply
  readonly #holding: Holding
  #withdraw: (() => void) | undefined
  #timer: NodeJS.Timeout | undefined
  #isOver = false

  constructor(reply: FastifyReply, holding: Holding) {
    this.#reply = reply
    this.#holding = holding
    reply.raw.on('drain', () => this.#withdraw && this.start())
  }

  /** It is the client's turn. */
  start(): void {
    this.stop()
    if (this.#isOver) return
    const cutOff = (): void => this.#cutOff()
    this.#timer = setTimeout(cutOff, limits.clientWaitMs).unref()
    this.#withdraw = this.#holding.awaitClient(cutOff)
  }

  /** It is ours again. */
  stop(): void {
    clearTimeout(this.#timer)
    this.#withdraw?.()
    this.#withdraw = undefined
  }

  end(): void {
    this.#isOver = true
    this.stop()
  }

  #cutOff(): void {
    this.end()
    const { raw, request, log } = this.#reply
    log.warn('A client stopped reading, and was cut off.')
    raw.destroy()
    // A response that is queued behind another does not have the socket yet. An injected one has a dummy.
    const socket: Partial<Socket> = request.raw.socket
    socket.destroy?.()
  }
}
