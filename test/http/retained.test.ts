import { once } from 'node:events'
import { get } from 'node:http'
import { connect } from 'node:net'
import { setImmediate } from 'node:timers/promises'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { expect, onTestFinished, test } from 'vitest'
import { times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService())
const [STREAMS, EVENT_BYTES] = [20, 1_000_000]

setFlagsFromString('--expose-gc')
const collect = runInNewContext('gc')

async function retained() {
  for (let n = 0; n < 3; n++) await setImmediate(collect())
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return { heapUsed, arrayBuffers }
}

test.each(['arrayBuffers', 'heapUsed'])(
  'a stream that waits for news keeps nothing of its last event, in %s',
  async (kind) => {
    const user = await service.user()
    const headers = { authorization: `Bearer ${user.token}`, accept: 'text/event-stream' }
    let received = 0
    await times(STREAMS, async () => {
      const request = get(`${service.address}/v1/events`, { headers, agent: false })
      onTestFinished(() => void request.destroy())
      const [response] = await once(request, 'response')
      response.on('error', () => {}).on('data', ({ length }) => (received += length))
    })
    const before = await retained()
    await user.create('threads', { title: '.'.repeat(EVENT_BYTES) })
    await expect.poll(() => received, { timeout: 20_000 }).toBeGreaterThan(STREAMS * EVENT_BYTES)

    expect((await retained())[kind] - before[kind]).toBeLessThan((STREAMS * EVENT_BYTES) / 2)
  },
)

test('a body is let go of while its answer waits to be taken', async () => {
  const user = await service.user()
  const socket = connect(Number(new URL(service.address).port), '127.0.0.1')
  onTestFinished(() => void socket.destroy())
  const head = `HTTP/1.1\r\nhost: a\r\nauthorization: Bearer ${user.token}\r\n`
  const body = Buffer.from('{"name":"a"}'.padEnd(1_000_000))
  const framing = `content-type: application/json\r\ncontent-length: ${body.length}\r\n`
  // Answers queue up behind a stream that never ends.
  socket.write(`GET /v1/events?type=threads ${head}accept: text/event-stream\r\n\r\n`)
  await once(socket, 'data')
  const before = await retained()
  for (let n = 0; n < 10; n++) {
    socket.write(`POST /v1/tasks ${head}${framing}\r\n`)
    socket.write(body)
  }
  await expect.poll(() => user.all('/v1/tasks'), { timeout: 20_000 }).toHaveLength(10)

  expect((await retained()).arrayBuffers - before.arrayBuffers).toBeLessThan(5 * body.length)
})
