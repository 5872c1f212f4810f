import type { IncomingHttpHeaders } from 'node:http'
import { Readable } from 'node:stream'
import { isDeeperThan } from '../../src/json.ts'
import { limits } from '../../src/limits.ts'
import { Problem, fault, invalid } from '../../src/problem.ts'

const JSON_TYPE = /^application\/(merge-patch\+)?json\s*(;|$)/i
const OTHER_CHARSET = /;\s*charset=(?!"?utf-?8"?\s*(;|$))/i

// Fatal, so that a byte from another encoding is refused and not stored as U+FFFD.
const utf8 = new TextDecoder('utf-8', { fatal: true })

/** An empty body is no body, whatever its Content-Type says. */
export async function readJson(stream: unknown, headers: IncomingHttpHeaders): Promise<unknown> {
  if (!(stream instanceof Readable)) return undefined
  if (Number(headers['content-length']) > limits.bodyBytes) throw tooLarge(limits.bodyBytes)
  const bytes = await receive(stream)
  if (!bytes.length) return undefined
  const type = headers['content-type'] ?? ''
  if (!JSON_TYPE.test(type) || OTHER_CHARSET.test(type)) {
    throw new Problem(
      'unsupported_media_type',
      'Send UTF-8 JSON, with Content-Type: application/json.',
    )
  }
  refuseCompression(headers)
  const body = parse(bytes)
  // A batch wraps each record's body in three more levels, and each is held to the limit again.
  if (isDeeperThan(body, limits.bodyDepth + 3)) {
    throw invalid([fault([], `is nested deeper than the limit of ${limits.bodyDepth} levels`)])
  }
  return body
}

function parse(bytes: Buffer): unknown {
  try {
    return JSON.parse(utf8.decode(bytes))
  } catch (error) {
    // Only the position: the parser's own message quotes the body, which may hold a secret.
    const position = /position \d+/.exec(String(error))?.[0]
    const complaint = error instanceof SyntaxError ? 'is not valid JSON' : 'is not valid UTF-8'
    throw invalid([fault([], position ? `${complaint} at ${position}` : complaint)])
  }
}

function receive(stream: Readable): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = []
    let size = 0
    const stop = (problem?: Problem): void => {
      clearTimeout(timer)
      // What is left of a refused body flows on unread, so the client gets to hear the refusal.
      stream.off('data', collect)
      if (problem) reject(problem)
      else resolve(Buffer.concat(chunks))
    }
    const collect = (chunk: Buffer): void => {
      if ((size += chunk.length) > limits.bodyBytes) stop(tooLarge(limits.bodyBytes))
      else chunks.push(chunk)
    }
    const timer = setTimeout(() => stop(incomplete()), limits.clientWaitMs)
    if (stream.destroyed) return stop(incomplete())
    stream
      .on('data', collect)
      .on('end', stop)
      .on('error', () => stop(incomplete()))
  })
}

export function tooLarge(limit: number): Problem {
  return new Problem('too_large', `The body is over the limit of ${limit / 2 ** 20} MiB.`)
}

export function incomplete(): Problem {
  return invalid([
    fault([], `broke off, or did not arrive within the limit of ${limits.clientWaitMs / 1000} s`),
  ])
}

export function refuseCompression(headers: IncomingHttpHeaders): void {
  if ((headers['content-encoding'] ?? 'identity').toLowerCase() !== 'identity') {
    throw new Problem('unsupported_media_type', 'Send the body without a Content-Encoding.')
  }
}
