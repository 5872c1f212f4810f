import { STATUS_CODES, maxHeaderSize } from 'node:http'
import type { Socket } from 'node:net'
import { limits } from '../src/limits.ts'
import { Problem, invalid } from '../src/problem.ts'
import { PROBLEM_JSON } from './problems.ts'

/** Room for the largest import. A JSON body has a limit of its own. */
export const REQUEST_MINUTES = 15

/** For what Node's HTTP parser refuses, before there is a request to reply to. */
export function refuseMalformed(error: { code: string }, socket: Socket): void {
  if (!socket.writable || error.code === 'ECONNRESET') return void socket.destroy()
  const [status, problem] = refusalFor(error.code)
  const body = JSON.stringify({ ...problem.toJSON(), status })
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    `content-type: ${PROBLEM_JSON}`,
    `content-length: ${Buffer.byteLength(body)}`,
    `date: ${new Date().toUTCString()}`,
    'connection: close',
  ]
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy())
}

/** HTTP has finer statuses for these than the problems' codes do. */
function refusalFor(code: string): [status: number, problem: Problem] {
  const tooLarge = (what: string, bytes: number): Problem =>
    new Problem('too_large', `${what} are over the limit of ${bytes / 1024} KiB.`)
  switch (code) {
    case 'HPE_HEADER_OVERFLOW':
      return [431, tooLarge('The URL and headers', maxHeaderSize)]
    case 'HPE_CHUNK_EXTENSIONS_OVERFLOW':
      return [413, tooLarge("A chunk's extensions", 16_384)]
    case 'ERR_HTTP_REQUEST_TIMEOUT': {
      const detail = `The headers must arrive within ${limits.clientWaitMs / 1000} s, and the whole request within ${REQUEST_MINUTES} minutes.`
      return [408, invalid([{ pointer: '', detail }])]
    }
    default:
      return [400, invalid([{ pointer: '', detail: 'The request is not well-formed HTTP.' }])]
  }
}
