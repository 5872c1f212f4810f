import { once } from 'node:events'
import { type AddressInfo, connect, createServer } from 'node:net'
import { pipeline } from 'node:stream'
import { messageReader } from '../wire/messages.js'

export interface Counter extends Disposable {
  readonly url: string
  statements: number
}

/** A loopback proxy in front of PostgreSQL. Its connections end with their client. */
export async function startCounter(target: string): Promise<Counter> {
  const url = new URL(target)
  const port = Number(url.port)
  const count = (type: string): void => {
    if (type === 'Q' || type === 'E') counter.statements++
  }
  const server = createServer((client) => {
    pipeline(client, connect(port, '127.0.0.1'), client, () => {})
    client.on('data', messageReader(count, { fromClient: true }))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  url.port = String((server.address() as AddressInfo).port)
  const counter = { url: url.href, statements: 0, [Symbol.dispose]: () => void server.close() }
  return counter
}
