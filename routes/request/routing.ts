// How a client reads its own writes, where there are replicas.
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Engine, Routing } from '../../db/engine.ts'
import type { UserId } from '../../src/id.ts'
import { invalidAt } from '../../src/problem.ts'

export function routingOf(
  { primaryOnly }: { primaryOnly?: true },
  { headers }: FastifyRequest,
  reply: FastifyReply,
): Routing {
  const token = headers['consistency-token'] ?? '0'
  if (typeof token !== 'string' || !/^\d{1,20}$/.test(token))
    throw invalidAt('Consistency-Token', 'must be one that a write answered with')
  return {
    seen: primaryOnly ? undefined : BigInt(token),
    onServer: (server) => reply.header('read-from', server),
  }
}

export function noteWrite({ replicas }: Engine, user: UserId, reply: FastifyReply): void {
  if (replicas) reply.header('consistency-token', replicas.lastWriteOf(user).toString())
}
