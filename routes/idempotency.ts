import type { FastifyReply, FastifyRequest } from 'fastify'
import type { WriteSession } from '../db/connection/session.ts'
import { runOnce } from '../db/idempotency.ts'
import { isObject } from '../src/json.ts'
import { invalidAt } from '../src/problem.ts'
import type { RouteModel } from '../src/route.ts'
import type { Caller } from './auth/caller.ts'

/** A write's only way to the database, so that none can forget Idempotency-Key. */
export interface IdempotentSession {
  /**
   * The work's result is what a repeat gets: it must hold no secret, and is cut down to the caller's
   * scopes afterwards. The work is also where to check the body, so that a repeat is still answered
   * after a migration has changed what is valid. `content` stands for a body that is not JSON,
   * and `route` is the custom route whose result it is. `isUpsert` makes If-None-Match count for a POST.
   */
  write(
    work: (session: WriteSession) => Promise<string>,
    about?: { content?: string; route?: RouteModel; isUpsert?: true },
  ): Promise<string>
}

export function idempotentSession(
  session: WriteSession,
  caller: Caller,
  { method, url, headers }: FastifyRequest,
  body: unknown,
  reply: FastifyReply,
): IdempotentSession {
  const key = keyIn(headers['idempotency-key'])
  if (key === undefined) return { write: (work) => work(session) }
  return {
    write: async (
      work,
      { content = JSON.stringify(body ?? {}, withSortedKeys), route, isUpsert } = {},
    ) => {
      // Stored keys hold a hash of this, so it cannot change for the POSTs that 0.1.0 had.
      const unless = method !== 'POST' || isUpsert ? headers['if-none-match'] : undefined
      const target = method === 'POST' ? url : `${method} ${url}`
      // A team's token must not get the answer that a wider one got.
      const team = caller.team ? `only ${caller.team}` : session.standing.team
      const lines = [team ? `${team} ${target}` : target, headers['if-match'], content]
      const request = (unless === undefined ? lines : [...lines, unless]).join('\n')
      const { result, replayed } = await runOnce(session, { key, request, route }, work)
      if (replayed) reply.header('idempotent-replayed', 'true')
      return result
    },
  }
}

/** The header's specification puts the key in quotes, and most clients do not. */
function keyIn(header: string | string[] | undefined): string | undefined {
  if (header === undefined) return undefined
  const key = String(header).replace(/^"(.+)"$/, '$1')
  if (/^[ -~]{1,255}$/.test(key)) return key
  throw invalidAt('Idempotency-Key', 'must be 1 to 255 ASCII characters, such as a UUID')
}

/** A client that builds its body again for a retry may not keep the order of its keys. */
function withSortedKeys(_key: string, value: unknown): unknown {
  if (!isObject(value)) return value
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
}
