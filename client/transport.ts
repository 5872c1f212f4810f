import createFetchClient from 'openapi-fetch'
import type { Service } from '../src/access/principals.ts'
import { type TeamId, parseId, teams } from '../src/id.ts'
import { isObject } from '../src/json.ts'
import type { Method } from '../src/route.ts'
import { FurthestWrite } from './consistency.ts'
import { toError } from './errors.ts'
import { toJson } from './values.ts'

export interface ConnectOptions {
  /** The service's address, with its prefix if it is mounted under one. */
  readonly baseUrl: string
  /** A function is asked before each request, so it can renew a token. With none, the client is a visitor's. */
  readonly token?: string | (() => string | Promise<string>)
  /** The team whose records and feed are meant. `service` is for the feed of the service's. */
  readonly team?: TeamId | Service | undefined
  readonly fetch?: (request: Request) => Promise<Response>
}

export interface Outgoing {
  readonly query?: URLSearchParams
  readonly body?: unknown
  /** Asks for the answer's body as a stream. */
  readonly isStreamed?: boolean
  readonly signal?: AbortSignal | undefined
  readonly headers?: Readonly<Record<string, string | undefined>>
}

/** Sends a request and returns its JSON, or throws its problem. */
export type Send = (method: Method, path: string, outgoing?: Outgoing) => Promise<unknown>

// The types come from the definitions and not from a generated document, so any path will do here.
type AnyRequest = (
  method: Method,
  path: string,
  init: object,
) => Promise<{ data?: unknown; error?: unknown; response: Response }>

const BYTES = 'application/octet-stream'

/** With any other `redirect` or `window`, fetch keeps a copy of a stream, in case it must send it again. */
const SENT_ONCE = { duplex: 'half', redirect: 'error', window: null }

/** A team as a header or a path names it. Anything but an id could lead to another route. */
export function spellTeam(team: TeamId | Service): string {
  const given: unknown = team
  return isObject(given) && given.is === 'service' ? 'service' : parseId(teams, team)
}

export function transport({ token, team, ...options }: ConnectOptions): Send {
  const named = team === undefined ? undefined : spellTeam(team)
  const request = createFetchClient(options).request as AnyRequest
  const furthest = new FurthestWrite()
  return async (method, path, { query, body, headers, isStreamed, signal } = {}) => {
    const secret = typeof token === 'function' ? await token() : token
    const isFile = body instanceof Blob || body instanceof ReadableStream
    const { data, error, response } = await request(method, path, {
      body,
      bodySerializer: () => (isFile || body instanceof FormData ? body : toJson(body)),
      ...(body instanceof ReadableStream && SENT_ONCE),
      ...(isStreamed && { parseAs: 'stream' }),
      ...(signal && { signal }),
      headers: {
        authorization: secret && `Bearer ${secret}`,
        'consistency-token': method === 'GET' ? furthest.token : undefined,
        team: named,
        ...(isFile && { 'content-type': (body instanceof Blob && body.type) || BYTES }),
        ...headers,
      },
      querySerializer: () => query?.toString() ?? '',
    })
    if (!response.ok) throw toError(error, response)
    furthest.note(response.headers.get('consistency-token'))
    return data
  }
}
