// Turns whatever an import is given into a body that this platform's fetch can send.
import { isPlain } from '../src/list/where.ts'
import { type Problem, fault, invalid } from '../src/problem.ts'
import { toJson } from './values.ts'

/** What an import was given. Text goes as UTF-8, and each row as a line of JSON. */
type Content = 'bytes' | 'text' | 'rows' | 'nothing'

interface Upload {
  readonly body: Blob | ReadableStream<Uint8Array>
  readonly content: Content
}

/** Reads `given` no faster than `send` takes it, and closes it when that is over. */
export async function withUpload<T>(
  given: unknown,
  signal: AbortSignal | undefined,
  send: (upload: Upload) => Promise<T>,
): Promise<T> {
  if (given instanceof Blob) return send({ body: given, content: 'bytes' })
  if (typeof given === 'string') return send({ body: new Blob([given]), content: 'text' })
  if (given instanceof ArrayBuffer || ArrayBuffer.isView(given))
    return send({ body: new Blob([given as Uint8Array]), content: 'bytes' })
  const source = new Source(given)
  const abort = (): void => source.close(signal?.reason)
  signal?.addEventListener('abort', abort)
  try {
    signal?.throwIfAborted()
    const content = await source.open()
    const bytes = new ReadableStream<Uint8Array>({ pull: (stream) => source.pullInto(stream) })
    // Only Chromium sends a stream, and only over HTTP/2. Other browsers send "[object ReadableStream]".
    const isBrowser = 'origin' in globalThis
    return await send({ body: isBrowser ? await new Response(bytes).blob() : bytes, content })
  } catch (error) {
    // Of a body that fails, fetch says only that it failed.
    throw source.failure ?? error
  } finally {
    signal?.removeEventListener('abort', abort)
    source.close(new Error('The import is over.'))
  }
}

/** Rows and lines are sent together, since each chunk costs a write here and another at the service. */
const CHUNK_LENGTH = 64 * 1024

/** The pieces of a file, or its rows, as bytes. */
class Source {
  /** Why it ended early, if it did. */
  failure: unknown
  readonly #reader: ReadableStreamDefaultReader<unknown>
  #next: { readonly done: boolean; readonly value?: unknown } = { done: false }
  #isRows = false
  #rows = 0

  constructor(given: unknown) {
    this.#reader = streamOf(given).getReader()
  }

  /** Tells what it holds by its first item. */
  async open(): Promise<Content> {
    await this.#advance()
    const { done, value } = this.#next
    this.#isRows = !isPiece(value)
    if (this.#isRows) return done ? 'nothing' : 'rows'
    return typeof value === 'string' ? 'text' : 'bytes'
  }

  async pullInto(stream: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    try {
      if (this.#next.done) stream.close()
      else stream.enqueue(await this.#nextChunk())
    } catch (error) {
      throw (this.failure ??= error)
    }
  }

  close(reason: unknown): void {
    this.failure ??= reason
    this.#reader.cancel(reason).catch(() => {})
  }

  async #nextChunk(): Promise<Uint8Array> {
    let text = ''
    // Half of a character waits for its other half.
    while (!this.#next.done && (text.length < CHUNK_LENGTH || /[\ud800-\udbff]$/.test(text))) {
      const { value } = this.#next
      if (this.#isRows ? !isPlain(value) : !isPiece(value)) throw notAFile()
      if (value instanceof Uint8Array) {
        if (text) break
        // A copy, since a source may fill the same buffer again.
        const bytes = new Uint8Array(value)
        await this.#advance()
        return bytes
      }
      text += typeof value === 'string' ? value : `${toJson(value, [String(this.#rows++)])}\n`
      await this.#advance()
    }
    return new TextEncoder().encode(text)
  }

  async #advance(): Promise<void> {
    this.#next = await this.#reader.read()
    // Once it is closed it seems to have ended, and half a file must not pass for the whole.
    if (this.failure !== undefined) throw this.failure as Error
  }
}

function isPiece(value: unknown): value is string | Uint8Array {
  return typeof value === 'string' || value instanceof Uint8Array
}

/** Safari can neither iterate a stream nor make one with `ReadableStream.from`. */
function streamOf(given: unknown): ReadableStream<unknown> {
  if (given instanceof ReadableStream) return given
  const items = Object(given) as Partial<Iterable<unknown> & AsyncIterable<unknown>>
  const iterator = items[Symbol.asyncIterator]?.() ?? items[Symbol.iterator]?.()
  if (!iterator) throw notAFile()
  return new ReadableStream(
    {
      async pull(stream) {
        const next = await iterator.next()
        if (next.done) stream.close()
        else stream.enqueue(next.value)
      },
      cancel: async () => void (await iterator.return?.()),
    },
    { highWaterMark: 0 },
  )
}

function notAFile(): Problem {
  return invalid([
    fault([], 'must be a Blob, text or bytes, whole or in pieces, or else only rows'),
  ])
}
