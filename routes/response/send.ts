// An answer counts against its caller until the client has taken it, and one who does not is cut off.
import { Readable } from 'node:stream'
import type { FastifyReply, onSendHookHandler } from 'fastify'
import type { Answer } from '../endpoint.ts'
import type { Holding } from '../guards/memory.ts'
import { loggable } from '../problems.ts'
import { Patience } from './patience.ts'
import { isClosed, whenClosed } from './when-closed.ts'

/** A longer answer leaves the heap, and goes piece by piece. */
const WHOLE_LENGTH = 256 * 1024
const PIECE = 64 * 1024
const AS_BYTES = { objectMode: false }

/** Hands the answer to Fastify, and calls `done` when none of it is left in memory. */
export async function send(
  reply: FastifyReply,
  answer: Answer,
  holding: Holding,
  done: () => void,
): Promise<void> {
  const { body } = answer
  if (typeof body === 'object') {
    const patience = new Patience(reply, holding)
    const stream = await live(body, reply, holding, patience)
    withHead(reply, answer).send(stream)
    return untilClosed(reply, patience, done, stream)
  }
  const length = body?.length ?? 0
  holding.keepOnly(body && length > WHOLE_LENGTH ? Buffer.byteLength(body) : length)
  withHead(reply, answer).send(body)
  // Not `writableFinished`, which in Node 24 stays false until the next tick.
  if (reply.raw.writableEnded && !reply.raw.writableLength) return done()
  const patience = new Patience(reply, holding)
  patience.start()
  untilClosed(reply, patience, done)
}

/** A route's own hook runs after those of a surrounding app, which so get every answer as text. */
export const inPiecesIfLong: onSendHookHandler = (_request, reply, payload, done) => {
  const isLong = typeof payload === 'string' && payload.length > WHOLE_LENGTH
  if (!isLong || isClosed(reply.raw)) return done()
  const bytes = Buffer.from(payload)
  reply.header('content-length', bytes.length)
  done(null, Readable.from(piecesOf(bytes), AS_BYTES))
}

/** Small pieces, so that a slow client can be told from one that has stopped. */
function* piecesOf(bytes: Buffer): Generator<Buffer> {
  let at = 0
  for (; at + PIECE < bytes.length; at += PIECE) yield bytes.subarray(at, at + PIECE)
  // A stream keeps its last piece while it waits for more, and a view would keep the whole.
  yield at ? Buffer.from(bytes.subarray(at)) : bytes
}

function withHead(reply: FastifyReply, { status = 200, headers = {}, body }: Answer): FastifyReply {
  if (body !== undefined) reply.type('application/json; charset=utf-8')
  const varies = headers.vary && reply.getHeader('vary') // CORS may have set it too.
  reply.code(status).headers(headers)
  if (varies) reply.header('vary', `${String(varies)}, ${headers.vary}`)
  if (headers.location) reply.header('location', reply.server.prefix + headers.location)
  return reply
}

function untilClosed(
  reply: FastifyReply,
  patience: Patience,
  done: () => void,
  stream?: Readable,
): void {
  whenClosed(reply.raw, () => {
    patience.end()
    stream?.destroy() // Fastify would run it to its end for a HEAD, or for a client that has gone.
    done()
  })
}

/**
 * Waits for the first chunk, so that an early failure is still a problem document. A later one
 * destroys the stream, and so the connection: a broken download never looks complete.
 */
async function live(
  chunks: AsyncGenerator<string>,
  reply: FastifyReply,
  holding: Holding,
  patience: Patience,
): Promise<Readable> {
  const next = async (): Promise<Buffer | undefined> => {
    const chunk = await chunks.next()
    return chunk.done ? undefined : Buffer.from(chunk.value)
  }
  let bytes = await next()
  async function* rest(): AsyncGenerator<Buffer> {
    for (; bytes; bytes = await next()) {
      holding.overdraw(bytes.length)
      patience.start()
      yield* piecesOf(bytes)
      patience.stop()
      bytes = undefined
      holding.keepOnly(0)
    }
    patience.start() // The end is still in the buffers.
  }
  const onError = (error: unknown): void =>
    reply.log.warn({ error: loggable(error) }, 'A response broke off.')
  // Here and not in `rest`, which never starts if the client has already gone.
  return Readable.from(rest(), AS_BYTES)
    .on('error', onError)
    .on('close', () => void chunks.return(undefined).catch(onError))
}
