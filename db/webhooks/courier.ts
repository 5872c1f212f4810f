import type { LookupAddress } from 'node:dns'
import * as http from 'node:http'
import * as https from 'node:https'
import { type LookupFunction, isIP } from 'node:net'
import { limits } from '../../src/limits.ts'
import type { Message } from '../../src/webhooks/message.ts'
import type { Targets } from '../../src/webhooks/targets.ts'
import type { DeliveryAttempt } from '../../src/webhooks/webhook.ts'
import { NotAllowed, type Resolve, addressesOf, resolveName } from './addresses.ts'

/** Only the status counts. A short answer is read to its end so that its connection can be used again. */
const ANSWER_BYTES = 64 * 1024
/** An idle connection is closed sooner than most servers would close it. */
const POOLING = { keepAlive: true, timeout: 4000 }

export type Reply = Omit<DeliveryAttempt, 'at'>

/** Posts messages where they are allowed. Node's own client follows no redirect, and these agents know no proxy. */
export class Courier {
  readonly #targets: Targets
  readonly #resolve: Resolve
  readonly #agents = { plain: new http.Agent(POOLING), secure: new https.Agent(POOLING) }

  constructor(targets: Targets, resolve = resolveName) {
    this.#targets = targets
    this.#resolve = resolve
  }

  /** For a new webhook. A name that does not resolve yet may well turn out to be public. */
  mayReach(url: URL): Promise<boolean> {
    const targets = this.#targets
    return addressesOf(url, targets, this.#resolve).then(
      () => true,
      (error: unknown) =>
        !(error instanceof NotAllowed) && (targets.hasPublic || targets.lists(url.hostname)),
    )
  }

  /** It never throws. Its error is only a code, since a message could tell of the service's network. */
  async post(url: URL, message: Message, stopping: AbortSignal): Promise<Reply> {
    const cutOff = new AbortController()
    const abort = (): void => cutOff.abort()
    const timer = setTimeout(abort, limits.webhookMs)
    stopping.addEventListener('abort', abort)
    try {
      stopping.throwIfAborted()
      return { status: await this.#send(url, message, cutOff.signal) }
    } catch (error) {
      const { code = 'failed' } = error as NodeJS.ErrnoException
      return { status: null, error: cutOff.signal.aborted ? 'timeout' : String(code) }
    } finally {
      clearTimeout(timer)
      stopping.removeEventListener('abort', abort)
    }
  }

  close(): void {
    for (const agent of Object.values(this.#agents)) agent.destroy()
  }

  async #send(url: URL, { headers, body }: Message, signal: AbortSignal): Promise<number> {
    const check = (): Promise<string[]> => addressesOf(url, this.#targets, this.#resolve)
    // Node looks up only names. Those are checked as the socket asks, so they cannot change in between.
    if (url.hostname.startsWith('[') || isIP(url.hostname)) await check()
    const [{ request }, agent] =
      url.protocol === 'https:' ? [https, this.#agents.secure] : [http, this.#agents.plain]
    return new Promise((resolve, reject) => {
      let status: number | undefined
      let failure = new Error('The connection closed without an answer.')
      const options = { method: 'POST', headers, agent, signal, lookup: asLookup(check) }
      request(url, options, (answer) => {
        status = answer.statusCode
        let room = ANSWER_BYTES
        answer.on('data', ({ length }: Buffer) => (room -= length) < 0 && answer.destroy())
      })
        .on('error', (error) => (failure = error))
        // Not at the status, or a receiver that never ends its answers could hold any number of sockets.
        .on('close', () => (status ? resolve(status) : reject(failure)))
        .end(body)
    })
  }
}

function asLookup(find: () => Promise<string[]>): LookupFunction {
  return (_host, { all }, done) => {
    const answer = (addresses: string[]): void => {
      const found = addresses.map((address): LookupAddress => ({ address, family: isIP(address) }))
      done(null, all ? found : String(addresses[0]), found[0]?.family)
    }
    find().then(answer, (error: Error) => done(error, []))
  }
}
