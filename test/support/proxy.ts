import { once } from 'node:events'
import { type Socket, connect, createServer } from 'node:net'

const READY_FOR_QUERY = 'Z'.charCodeAt(0)
const SYNC = 'S\0\0\0\x04'
const KEPT_TRIPS = 1000

function errorResponse(severity: string, code: string) {
  const fields = Buffer.from(`S${severity}\0C${code}\0Mthe session has ended\0\0`)
  const head = Buffer.from('E\0\0\0\0')
  head.writeInt32BE(4 + fields.length, 1)
  return Buffer.concat([head, fields])
}

/** A loopback proxy in front of PostgreSQL that counts round trips, and can fail as a network does. */
export async function startProxy(url: string) {
  const target = new URL(url)
  const sockets = new Set<Socket>()
  const clients = new Set<Socket>()
  // While it is `silent` nothing passes. While it is `deaf`, only the answers are lost.
  // `sent` has the bytes of the latest round trips that the service began, as text.
  const state = { roundTrips: 0, silent: false, deaf: false, sent: [] as string[] }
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
    clients.add(client)
    let trip = ''
    client.on('data', (bytes) => {
      trip += bytes.toString('latin1')
      if (!trip.endsWith(SYNC)) return
      if (state.sent.push(trip) > KEPT_TRIPS) state.sent.shift()
      trip = ''
    })
    // The sweep at an instance's start goes on beside the first requests, and is none of theirs.
    let isSweep = false
    client.once('data', (startup) => (isSweep = startup.includes('typestate-records maintenance')))
    let unread = Buffer.alloc(0)
    upstream.prependListener('data', (bytes) => {
      unread = Buffer.concat([unread, bytes])
      while (unread.length >= 5 && unread.length > unread.readInt32BE(1)) {
        if (unread[0] === READY_FOR_QUERY && !isSweep) state.roundTrips++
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
    /** Ends every connection as a server does that cannot go on. */
    endWith(severity: string, code: string) {
      for (const client of clients) client.end(errorResponse(severity, code))
    },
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
