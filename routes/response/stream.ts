import { Readable } from 'node:stream'

const PIECE = 64 * 1024

/** Gives the client its time to take what it was sent. Returns what to call once it has. */
export type AwaitClient = () => () => void

/** `chunks` in small pieces, so that a slow client can be told from one that has stopped. */
export function toStream(
  chunks: Iterable<Buffer> | AsyncIterable<Buffer>,
  awaitClient: AwaitClient,
): Readable {
  async function* pieces(): AsyncGenerator<Buffer> {
    for await (const bytes of chunks) {
      for (let at = 0; at < bytes.length; at += PIECE) {
        const taken = awaitClient()
        try {
          yield bytes.subarray(at, at + PIECE)
        } finally {
          taken()
        }
      }
    }
  }
  return Readable.from(pieces(), { objectMode: false })
}
