import { Readable } from 'node:stream'
import { limits } from '../../src/limits.ts'

const PIECE = 64 * 1024

/**
 * Waits for the first chunk, so that an early failure is still a problem document. A later one
 * destroys the stream, and so the connection: a broken download never looks complete.
 */
export async function toStream(
  chunks: AsyncGenerator<string>,
  onError: (error: unknown) => void,
): Promise<Readable> {
  const first = await chunks.next()
  async function* pieces(): AsyncGenerator<Buffer> {
    for (let next = first; !next.done; next = await chunks.next()) {
      const bytes = Buffer.from(next.value)
      for (let at = 0; at < bytes.length; at += PIECE) {
        // A client that has stopped reading must not hold a transaction open.
        const timer = setTimeout(
          () => stream.destroy(new Error('The client stopped reading.')),
          limits.clientWaitMs,
        )
        try {
          yield bytes.subarray(at, at + PIECE)
        } finally {
          clearTimeout(timer)
        }
      }
    }
  }
  const stream = Readable.from(pieces(), { objectMode: false })
  // Here and not in `pieces`, which never starts if the client has already gone.
  return stream.on('error', onError).on('close', () => void chunks.return(undefined).catch(onError))
}
