import { once } from 'node:events'
import { request } from 'node:http'
import { text } from 'node:stream/consumers'

/** A request on a connection of its own, whose body is sent and whose answer is read only when asked. */
export function slowRequest(
  address: string,
  { token }: { token?: string },
  method: string,
  path: string,
  headers = {},
) {
  const sending = request(address + path, {
    method,
    agent: false,
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json', ...headers },
  })
  sending.on('error', () => {})
  const head = once(sending, 'response').then(([response]) => response.on('error', () => {}))
  head.catch(() => {})
  return {
    write: (piece: string) => new Promise((resolve) => sending.write(piece, resolve)),
    end(piece?: string) {
      sending.end(piece)
      return this
    },
    status: async () => (await head).statusCode,
    body: async () => JSON.parse(await text(await head)),
    [Symbol.dispose]: () => void sending.destroy(),
  }
}
