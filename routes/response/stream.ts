import { Readable } from 'node:stream'

const PIECE = 64 * 1024

/** `chunks` in small pieces, so that a slow client can be told from one that has stopped. */
export function toStream(chunks: Iterable<Buffer> | AsyncIterable<Buffer>): Readable {
  async function* pieces(): AsyncGenerator<Buffer> {
    for await (const bytes of chunks) {
      for (let at = 0; at < bytes.length; at += PIECE) yield bytes.subarray(at, at + PIECE)
    }
  }
  return Readable.from(pieces(), { objectMode: false })
}
