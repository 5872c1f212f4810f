import { type Socket, connect } from 'node:net'

export interface Member {
  readonly id: string
  readonly token: string
  readonly team?: string | undefined
}

/** A request as it goes on the wire. A string is sent as NDJSON. */
export function request(who: Member, method: string, path: string, body?: unknown): string {
  const isFile = typeof body === 'string'
  const text = isFile ? body : (JSON.stringify(body) ?? '')
  return [
    `${method} /v1/${path} HTTP/1.1`,
    'host: localhost',
    `authorization: Bearer ${who.token}`,
    ...(who.team ? [`team: ${who.team}`] : []),
    ...(text ? [`content-type: application/${isFile ? 'x-ndjson' : 'json'}`] : []),
    `content-length: ${Buffer.byteLength(text)}`,
    '',
    text,
  ].join('\r\n')
}

/** One keep-alive connection. It shares the cores with what it measures, so it does as little as it can. */
export class Line implements Disposable {
  readonly #socket: Socket
  readonly #chunks: AsyncIterator<Buffer, undefined>

  constructor(address: string) {
    const { hostname, port } = new URL(address)
    this.#socket = connect({ host: hostname, port: Number(port), noDelay: true })
    this.#chunks = this.#socket[Symbol.asyncIterator]()
  }

  /** Gives the body of a success, and throws for anything else. */
  async send(sent: string): Promise<Buffer> {
    this.#socket.write(sent)
    let bytes = await this.#more()
    while (!bytes.includes('\r\n\r\n')) bytes = Buffer.concat([bytes, await this.#more()])
    const start = bytes.indexOf('\r\n\r\n') + 4
    const head = bytes.toString('latin1', 0, start)
    const length = Number(/content-length: (\d+)/i.exec(head)?.[1])
    while (bytes.length < start + length) bytes = Buffer.concat([bytes, await this.#more()])
    if (!head.startsWith('HTTP/1.1 2') || Number.isNaN(length)) {
      throw new Error(`${sent.split('\r', 1).join()} answered ${bytes.toString('utf8', 0, 1000)}`)
    }
    return bytes.subarray(start)
  }

  async json<T>(...asked: Parameters<typeof request>): Promise<T> {
    return JSON.parse((await this.send(request(...asked))).toString()) as T
  }

  [Symbol.dispose](): void {
    this.#socket.destroy()
  }

  async #more(): Promise<Buffer> {
    const { value } = await this.#chunks.next()
    if (!value) throw new Error('The service closed the connection.')
    return value
  }
}
