// A program: forwards loopback connections to a port, and holds what clients send for a while.
// Answers pass at once, so a round trip gains the delay once.
import { connect, createServer } from 'node:net'

const [port, delayMs] = process.argv.slice(2).map(Number)
const queue = []
let held = { chunks: 0, ms: 0 }
let timer

// Node's timers count whole milliseconds and may fire early, so the clock decides what is due. It
// is consulted on all traffic too, which under load is far more often than the timer fires.
function release() {
  const now = performance.now()
  while (queue.length && now - queue[0].at >= delayMs) {
    const { at, to, bytes } = queue.shift()
    held.chunks++
    held.ms += now - at
    to.write(bytes)
  }
  if (!queue.length) return
  timer ??= setTimeout(() => {
    timer = undefined
    release()
  }, 1)
}

const server = createServer({ noDelay: true }, (client) => {
  const upstream = connect({ host: '127.0.0.1', port, noDelay: true })
  client.on('data', (bytes) => {
    queue.push({ at: performance.now(), to: upstream, bytes })
    release()
  })
  upstream.on('data', (bytes) => {
    client.write(bytes)
    release()
  })
  client.on('error', () => {}).on('close', () => upstream.destroy())
  upstream.on('error', () => {}).on('close', () => client.end())
})

// Any message asks for the mean time that a chunk was held since the last one.
process.on('message', () => {
  process.send({ heldMs: held.ms / held.chunks })
  held = { chunks: 0, ms: 0 }
})
process.on('disconnect', () => process.exit())

server.listen(0, '127.0.0.1', () => console.log(`tcp://127.0.0.1:${server.address().port}`))
