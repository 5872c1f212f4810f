import { isUtf8 } from 'node:buffer'
import type { IncomingHttpHeaders } from 'node:http'
import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { findInexactNumber } from '../../src/exact-numbers.ts'
import { limits } from '../../src/limits.ts'
import { Problem, fault, invalid } from '../../src/problem.ts'
import { type Holding, UNCOUNTED_BYTES } from '../guards/memory.ts'
import { surveyJson } from './survey.ts'

const JSON_TYPE = /^application\/(merge-patch\+)?json\s*(;|$)/i
const OTHER_CHARSET = /;\s*charset=(?!"?utf-?8"?\s*(;|$))/i

/** About what a value takes once it is parsed and copied. `[{},{},…]` takes thirty times its size. */
const BYTES_PER_VALUE = 48
/** Parsing and checking so many both hold the event loop, so others are let through in between. */
const MANY_VALUES = 20_000
const BREATHER_MS = 10

// Fatal, so that a byte from another encoding is refused and not stored as U+FFFD.
const utf8 = new TextDecoder('utf-8', { fatal: true })

/** An empty body is no body, whatever its Content-Type says. */
export async function readJson(
  stream: unknown,
  headers: IncomingHttpHeaders,
  holding: Holding,
): Promise<unknown> {
  if (!(stream instanceof Readable)) return undefined
  const expected = Number(headers['content-length'] ?? limits.bodyBytes)
  if (expected > limits.bodyBytes) throw tooLarge(limits.bodyBytes)
  const bytes = await receive(stream, expected, holding)
  if (!bytes.length) return undefined
  const type = headers['content-type'] ?? ''
  if (!JSON_TYPE.test(type) || OTHER_CHARSET.test(type)) {
    throw new Problem(
      'unsupported_media_type',
      'Send UTF-8 JSON, with Content-Type: application/json.',
    )
  }
  refuseCompression(headers)
  const { values, depth } = surveyJson(bytes)
  const weight = 2 * bytes.length + BYTES_PER_VALUE * values
  if (!holding.tryHold(weight)) await holding.hold(weight)
  const [text, body] = parse(bytes)
  // A batch wraps each record's body in three more levels, and each is held to the limit again.
  if (depth > limits.bodyDepth + 3) {
    throw invalid([fault([], `is nested deeper than the limit of ${limits.bodyDepth} levels`)])
  }
  const inexact = findInexactNumber(text)
  if (inexact) throw invalid([inexact])
  if (values > MANY_VALUES) await sleep(BREATHER_MS)
  return body
}

/** For JSON that another parser has read. */
export function requireExact(bytes: Buffer): void {
  const inexact = isUtf8(bytes)
    ? findInexactNumber(bytes.toString())
    : fault([], 'is not valid UTF-8')
  if (inexact) throw invalid([inexact])
}

function parse(bytes: Buffer): [text: string, value: unknown] {
  try {
    const text = utf8.decode(bytes)
    return [text, JSON.parse(text)]
  } catch (error) {
    // Only the position: the parser's own message quotes the body, which may hold a secret.
    const position = /position \d+/.exec(String(error))?.[0]
    const complaint = error instanceof SyntaxError ? 'is not valid JSON' : 'is not valid UTF-8'
    throw invalid([fault([], position ? `${complaint} at ${position}` : complaint)])
  }
}

function receive(stream: Readable, expected: number, holding: Holding): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = []
    let size = 0
    let allowed = UNCOUNTED_BYTES
    let withdraw: (() => void) | undefined
    let isOver = false
    const stop = (problem?: Error): void => {
      isOver = true
      clearTimeout(timer)
      withdraw?.()
      // Through a listener, the request would keep these bytes until its answer has been taken.
      stream.off('data', collect).off('end', stop).off('error', breakOff).on('error', ignore)
      stream.resume() // The rest of a refused body flows on unread, so the client gets to hear the refusal.
      if (problem) reject(problem)
      else resolve(Buffer.concat(chunks))
      chunks.length = 0
    }
    const goOn = (): void => {
      if (isOver) return
      withdraw = holding.awaitClient(() => stop(stalled()))
      stream.resume()
    }
    // Room is asked for only once the body proves large, so a client that sends nothing holds none.
    const collect = (chunk: Buffer): void => {
      if ((size += chunk.length) > limits.bodyBytes) return stop(tooLarge(limits.bodyBytes))
      chunks.push(chunk)
      if (size <= allowed) return
      allowed = size + UNCOUNTED_BYTES
      withdraw?.()
      if (holding.tryHold(expected)) return goOn()
      stream.pause()
      holding.hold(expected).then(goOn, stop)
    }
    const breakOff = (): void => stop(incomplete())
    const timer = setTimeout(breakOff, limits.clientWaitMs)
    if (stream.destroyed) return breakOff()
    stream.on('data', collect).on('end', stop).on('error', breakOff)
  })
}

function ignore(): void {}

function stalled(): Problem {
  return invalid([fault([], 'stalled while other requests waited for its memory. Send it again')])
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
