import type { FastifyReply, FastifyRequest } from 'fastify'
import type { WriteSession } from '../db/connection/session.ts'
import { runOnce } from '../db/idempotency.ts'
import { isObject } from '../src/json.ts'
import { invalidAt } from '../src/problem.ts'

/**
 * A POST's only way to the database, so none can forget Idempotency-Key. The work's result is what a
 * repeat gets: it must hold no secret, and is cut down to the caller's scopes afterwards.
 */
export type Once = (
  work: (session: WriteSession) => Promise<string>,
  content?: string,
) => Promise<string>

export function onceFor(
  session: WriteSession,
  request: FastifyRequest,
  body: unknown,
  reply: FastifyReply,
): Once {
  const key = request.headers['idempotency-key']
  if (key === undefined) return (work) => work(session)
  if (typeof key !== 'string' || !/^[ -~]{1,255}$/.test(key)) {
    throw invalidAt('Idempotency-Key', 'must be 1 to 255 ASCII characters, such as a UUID')
  }
  return async (work, content = JSON.stringify(body ?? {}, withSortedKeys)) => {
    const { result, replayed } = await runOnce(
      session,
      { key, request: [request.url, request.headers['if-match'], content].join('\n') },
      work,
    )
    if (replayed) reply.header('idempotent-replayed', 'true')
    return result
  }
}

/** A client that builds its body again for a retry may not keep the order of its keys. */
function withSortedKeys(_key: string, value: unknown): unknown {
  if (!isObject(value)) return value
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
}
