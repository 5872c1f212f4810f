// An answer counts against its caller until the client has taken it, and one who does not is cut off.
import type { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { limits } from '../../src/limits.ts'
import type { Answer } from '../endpoint.ts'
import type { Holding } from '../guards/memory.ts'
import { loggable } from '../problems.ts'
import { toStream } from './stream.ts'
import { whenClosed } from './when-closed.ts'

/** A longer answer leaves the heap, and goes piece by piece. */
const WHOLE_LENGTH = 256 * 1024

/** Hands the answer to Fastify, and calls `done` when none of it is left in memory. */
export async function send(
  reply: FastifyReply,
  { status = 200, headers = {}, body }: Answer,
  holding: Holding,
  done: () => void,
): Promise<void> {
  const payload =
    typeof body === 'object' ? await live(body, reply, holding) : sized(body, reply, holding)
  if (body !== undefined) reply.type('application/json; charset=utf-8')
  const varies = headers.vary && reply.getHeader('vary') // CORS may have set it too.
  reply.code(status).headers(headers)
  if (varies) reply.header('vary', `${String(varies)}, ${headers.vary}`)
  if (headers.location) reply.header('location', reply.server.prefix + headers.location)
  reply.send(payload)
  if (typeof payload !== 'object' && reply.raw.writableFinished) return done()
  // Fastify would otherwise run a stream to its end for a HEAD, or for a client that has gone.
  const end = typeof payload === 'object' ? () => payload.destroy() : awaitClient(reply, holding)
  whenClosed(reply.raw, () => {
    end()
    done()
  })
}

function sized(
  text: string | undefined,
  reply: FastifyReply,
  holding: Holding,
): string | Readable | undefined {
  if (text === undefined || text.length <= WHOLE_LENGTH) {
    holding.keepOnly(text?.length ?? 0)
    return text
  }
  const bytes = Buffer.from(text)
  holding.keepOnly(bytes.length)
  reply.header('content-length', bytes.length)
  return toStream([bytes], () => awaitClient(reply, holding))
}

/**
 * Waits for the first chunk, so that an early failure is still a problem document. A later one
 * destroys the stream, and so the connection: a broken download never looks complete.
 */
async function live(
  chunks: AsyncGenerator<string>,
  reply: FastifyReply,
  holding: Holding,
): Promise<Readable> {
  const next = async (): Promise<Buffer | undefined> => {
    const chunk = await chunks.next()
    return chunk.done ? undefined : Buffer.from(chunk.value)
  }
  let bytes = await next()
  async function* rest(): AsyncGenerator<Buffer> {
    for (; bytes; bytes = await next()) {
      holding.overdraw(bytes.length)
      yield bytes
      bytes = undefined
      holding.keepOnly(0)
    }
  }
  const onError = (error: unknown): void =>
    reply.log.warn({ error: loggable(error) }, 'A response broke off.')
  // Here and not in `rest`, which never starts if the client has already gone.
  return toStream(rest(), () => awaitClient(reply, holding))
    .on('error', onError)
    .on('close', () => void chunks.return(undefined).catch(onError))
}

function awaitClient(reply: FastifyReply, holding: Holding): () => void {
  const cutOff = (): void => {
    stop()
    reply.log.warn('A client stopped reading, and was cut off.')
    reply.request.raw.socket.destroy()
  }
  const timer = setTimeout(cutOff, limits.clientWaitMs).unref()
  const withdraw = holding.awaitClient(cutOff)
  const stop = (): void => {
    clearTimeout(timer)
    withdraw()
  }
  return stop
}
