import { randomUUID } from 'node:crypto'
import { type ClientRequest, type IncomingMessage, request } from 'node:http'
import { json } from 'node:stream/consumers'
import { finished } from 'node:stream/promises'

/** Nothing here may run for longer. */
const PATIENCE_MS = 120_000

export interface Outcome {
  readonly status: number
  /** A refusal's sentence. */
  readonly detail?: string
}

interface Made {
  readonly id: string
  readonly token: string
  readonly results: readonly { readonly id: string }[]
}

/** One user of one instance. */
export class Caller implements Disposable {
  readonly id: string
  readonly #address: string
  readonly #token: string
  readonly #unread: ClientRequest[] = []

  constructor(address: string, { id, token }: Pick<Made, 'id' | 'token'>) {
    this.id = id
    this.#address = address
    this.#token = token
  }

  at(address: string): Caller {
    return new Caller(address, { id: this.id, token: this.#token })
  }

  /** Reads the whole answer, and keeps none of it. A string is sent as it is. */
  async send(method: string, path: string, body?: unknown, type?: string): Promise<Outcome> {
    const response = await this.#open(method, path, body, type ? { 'content-type': type } : {})[1]
    const outcome = await outcomeOf(response)
    await finished(response.resume())
    return outcome
  }

  /** Waits for the answer to begin, and then stops reading until this caller is disposed of. */
  async stall(method: string, path: string, body?: unknown, accept = '*/*'): Promise<Outcome> {
    const [sent, response] = this.#open(method, path, body, { accept })
    this.#unread.push(sent)
    return outcomeOf(await response)
  }

  /** For setting a case up: anything but success is an error. */
  async make(path: string, body?: unknown, method = 'POST'): Promise<Made> {
    const response = await this.#open(method, path, body, {})[1]
    const { status, detail } = await outcomeOf(response)
    if (detail) throw new Error(`${method} ${path} answered ${status}: ${detail}`)
    return (await json(response)) as Made
  }

  async newUser(): Promise<Caller> {
    return new Caller(this.#address, await this.make('/v1/users', { name: randomUUID() }))
  }

  async newToken(...scopes: string[]): Promise<Caller> {
    return new Caller(this.#address, await this.make('/v1/tokens', { name: 'growth', scopes }))
  }

  [Symbol.dispose](): void {
    for (const sent of this.#unread.splice(0)) sent.destroy()
  }

  #open(
    method: string,
    path: string,
    body: unknown,
    headers: Record<string, string>,
  ): [ClientRequest, Promise<IncomingMessage>] {
    const sent = request(this.#address + path, {
      method,
      signal: AbortSignal.timeout(PATIENCE_MS),
      headers: {
        authorization: `Bearer ${this.#token}`,
        'content-type': 'application/json',
        ...headers,
      },
    })
    const response = new Promise<IncomingMessage>((resolve, reject) =>
      sent.on('error', reject).on('response', (head) => resolve(head.on('error', () => {}))),
    )
    sent.end(typeof body === 'string' || body instanceof Buffer ? body : JSON.stringify(body))
    return [sent, response]
  }
}

async function outcomeOf(response: IncomingMessage): Promise<Outcome> {
  const { statusCode: status = 0 } = response
  if (status < 400) return { status }
  return { status, detail: ((await json(response)) as { detail: string }).detail }
}
