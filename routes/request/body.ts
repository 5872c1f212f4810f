import type { IncomingHttpHeaders } from 'node:http'
import { Problem, fault, invalid } from '../../src/problem.ts'

const JSON_TYPE = /^application\/(merge-patch\+)?json\s*(;|$)/i
const OTHER_CHARSET = /;\s*charset=(?!"?utf-?8"?\s*(;|$))/i

// Fatal, so that a byte from another encoding is refused and not stored as U+FFFD.
const utf8 = new TextDecoder('utf-8', { fatal: true })

/** An empty body is no body, whatever its Content-Type says. */
export function parseBody(bytes: unknown, headers: IncomingHttpHeaders): unknown {
  if (!(bytes instanceof Buffer) || !bytes.length) return undefined
  const type = headers['content-type'] ?? ''
  if (!JSON_TYPE.test(type) || OTHER_CHARSET.test(type)) {
    throw new Problem(
      'unsupported_media_type',
      'Send UTF-8 JSON, with Content-Type: application/json.',
    )
  }
  refuseCompression(headers)
  try {
    return JSON.parse(utf8.decode(bytes))
  } catch (error) {
    // Only the position: the parser's own message quotes the body, which may hold a secret.
    const position = /position \d+/.exec(String(error))?.[0]
    const complaint = error instanceof SyntaxError ? 'is not valid JSON' : 'is not valid UTF-8'
    throw invalid([fault([], position ? `${complaint} at ${position}` : complaint)])
  }
}

export function refuseCompression(headers: IncomingHttpHeaders): void {
  if ((headers['content-encoding'] ?? 'identity').toLowerCase() !== 'identity') {
    throw new Problem('unsupported_media_type', 'Send the body without a Content-Encoding.')
  }
}
