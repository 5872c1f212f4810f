import { backOff } from './back-off.ts'
import { isLasting } from './errors.ts'
import { type Frame, frameReader } from './frames.ts'
import { toParameters } from './query.ts'
import type { Send } from './transport.ts'

interface Options {
  readonly after?: string
  readonly type?: string
  readonly signal?: AbortSignal
}

/** The service sends a heartbeat every 15 s, so this much silence is a connection that has died. */
const SILENCE_MS = 45_000
const LONGEST_PAUSE_MS = 10_000

export function remoteFeed(send: Send): object {
  return {
    list: async (options: object = {}) =>
      send('GET', '/v1/events', { query: toParameters(options) }),
    async *follow({ after, type, signal }: Options = {}) {
      for (let failures = 0; !signal?.aborted; failures++) {
        try {
          for await (const { id, data } of connect(send, { after, type, signal })) {
            if (signal?.aborted) return
            failures = 0
            const event: unknown = data && JSON.parse(data)
            after = id ?? after
            if (event) yield event
          }
        } catch (error) {
          if (isLasting(error)) throw error
        }
        await backOff(Math.min(LONGEST_PAUSE_MS, 100 * 2 ** failures), signal)
      }
    },
  }
}

/** One connection's frames, as they arrive. A frame that is cut short is never given out. */
async function* connect(send: Send, { after, type, signal }: Options): AsyncGenerator<Frame> {
  const connection = new AbortController()
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined
  const hangUp = (): void => {
    // Node's fetch hears a signal only while something holds the Request, and once the answer has
    // begun nothing does. From then on it is the body that ends the connection.
    if (reader) reader.cancel().catch(() => {})
    else connection.abort()
  }
  const unlessSilent = <T>(waiting: Promise<T>): Promise<T> => {
    const timer = setTimeout(hangUp, SILENCE_MS)
    return waiting.finally(() => clearTimeout(timer))
  }
  signal?.addEventListener('abort', hangUp)
  try {
    const body = await unlessSilent(
      send('GET', '/v1/events', {
        query: toParameters({ type }),
        headers: { accept: 'text/event-stream', 'last-event-id': after },
        signal: connection.signal,
        isStreamed: true,
      }),
    )
    reader = (body as ReadableStream<Uint8Array>).getReader()
    const framesIn = frameReader()
    while (!connection.signal.aborted) {
      const { done, value } = await unlessSilent(reader.read())
      if (done) return
      yield* framesIn(value)
    }
  } finally {
    signal?.removeEventListener('abort', hangUp)
    hangUp()
  }
}
