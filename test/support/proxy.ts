import { once } from 'node:events'
import { type Socket, connect, createServer } from 'node:net'

const READY_FOR_QUERY = 'Z'.charCodeAt(0)

/** A loopback proxy in front of PostgreSQL that counts round trips, and can fail as a network does. */
export async function startProxy(url: string) {
  const target = new URL(url)
  const sockets = new Set<Socket>()
  // While it is `silent` nothing passes. While it is `deaf`, only the answers are lost.
  const state = { roundTrips: 0, silent: false, deaf: false }
  const server = createServer((client) => {
    const upstream = connect(Number(target.port || 5432), target.hostname)
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from.setNoDelay())
      from.on('data', (bytes) => state.silent || (state.deaf && to === client) || to.write(bytes))
      from.on('error', () => {}).on('close', () => to.destroy())
    }
    let unread = Buffer.alloc(0)
    upstream.prependListener('data', (bytes) => {
      unread = Buffer.concat([unread, bytes])
      while (unread.length >= 5 && unread.length > unread.readInt32BE(1)) {
        if (unread[0] === READY_FOR_QUERY) state.roundTrips++
        unread = unread.subarray(1 + unread.readInt32BE(1))
      }
    })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const through = new URL(url)
  through.host = `127.0.0.1:${server.address().port}`
  const cut = () => sockets.forEach((socket) => socket.destroy())
  return Object.assign(state, {
    url: through.href,
    cut,
    /** Sends the same address to another server, as a failover does. */
    moveTo(other: string) {
      target.host = new URL(other).host
      cut()
    },
    async [Symbol.asyncDispose]() {
      cut()
      await once(server.close(), 'close')
    },
  })
}
