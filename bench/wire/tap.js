import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { withParts } from '../data/postgres.js'
import { messageReader } from './messages.js'

/**
 * A loopback proxy that writes down each round trip: the statements sent, and the tags of the
 * answers, such as `UPDATE 1`. A trip begins when a client speaks after hearing from the server, so
 * statements that are pipelined count once. It is never in the path of a timed run.
 */
export async function startTap(url) {
  const sockets = new Set()
  const trips = []
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true })
    record(client, upstream, trips)
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from)
      from.on('error', () => {}).on('close', () => to.destroy())
      from.pipe(to)
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: withParts(url, { port: server.address().port }),
    /** The trips since the last call. */
    take: () => trips.splice(0),
    async [Symbol.asyncDispose]() {
      sockets.forEach((socket) => socket.destroy())
      await once(server.close(), 'close')
    },
  }
}

function record(client, upstream, trips) {
  const prepared = new Map()
  let trip
  let answered = true
  const sent = (type, read) => {
    if (answered) trips.push((trip = { statements: [], tags: [] }))
    answered = false
    if (type === 'Q') trip.statements.push({ text: read.string(), values: [] })
    if (type === 'P') prepared.set(read.string(), read.string())
    if (type !== 'B') return
    const [, name, formats] = [read.string(), read.string(), read.list(read.format)]
    const values = read.list(read.value)
    trip.statements.push({ text: prepared.get(name), values, binary: formats.includes(1) })
  }
  const received = (type, read) => {
    if (type === 'C') trip.tags.push(read.string())
    answered = true
  }
  client.on('data', messageReader(sent, { fromClient: true }))
  upstream.on('data', messageReader(received))
}
