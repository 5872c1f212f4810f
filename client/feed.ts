import { createParser } from 'eventsource-parser'
import { Problem } from '../src/problem.ts'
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
    list: (options: object = {}) => send('GET', '/v1/events', { query: toParameters(options) }),
    async *follow({ after, type, signal }: Options = {}) {
      for (let failures = 0; !signal?.aborted; failures++) {
        try {
          for await (const events of connect(send, { after, type, signal })) {
            failures = 0
            for (const event of events) {
              if (signal?.aborted) return
              after = event.id
              yield event
            }
          }
        } catch (error) {
          // Waiting cures a lost connection or a busy service, but not a refusal.
          if (error instanceof Problem && error.status < 500 && error.status !== 429) throw error
        }
        if (signal?.aborted) return
        const pause = Math.min(LONGEST_PAUSE_MS, 100 * 2 ** failures) * (0.5 + Math.random() / 2)
        await new Promise((resolve) => setTimeout(resolve, pause))
      }
    },
  }
}

/** One connection's events, as they arrive. A frame that is cut short is never given out. */
async function* connect(
  send: Send,
  { after, type, signal }: Options,
): AsyncGenerator<{ id: string }[]> {
  const connection = new AbortController()
  const hangUp = (): void => connection.abort()
  const unlessSilent = <T>(waiting: Promise<T>): Promise<T> => {
    const timer = setTimeout(hangUp, SILENCE_MS)
    return waiting.finally(() => clearTimeout(timer))
  }
  signal?.addEventListener('abort', hangUp)
  try {
    const headers = { accept: 'text/event-stream', 'last-event-id': after }
    const body = await unlessSilent(
      send('GET', '/v1/events', {
        query: toParameters({ type }),
        headers,
        stream: connection.signal,
      }),
    )
    const reader = (body as ReadableStream<Uint8Array>)
      .pipeThrough(new TextDecoderStream())
      .getReader()
    const events: { id: string }[] = []
    const parser = createParser({
      onEvent: ({ data }) => events.push(JSON.parse(data) as { id: string }),
    })
    for (
      let read = await unlessSilent(reader.read());
      !read.done;
      read = await unlessSilent(reader.read())
    ) {
      parser.feed(read.value)
      yield events.splice(0)
    }
  } finally {
    signal?.removeEventListener('abort', hangUp)
    hangUp()
  }
}
