import type { FastifyBaseLogger, FastifyReply, FastifyRequest } from 'fastify'
import type { Engine } from '../db/engine.ts'
import { Problem, invalid } from '../src/problem.ts'

export const PROBLEM_JSON = 'application/problem+json'

/** Fastify's error handler: whatever was thrown, the caller gets a problem document. */
export function sendProblem(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const problem = toProblem(error)
  if (problem.status === 500)
    request.log.error({ error: loggable(problem.cause ?? problem) }, problem.message)
  // Load that is shed has no cause, and logging it would only add to the load.
  else if (problem.status === 503 && problem.cause)
    request.log.warn({ error: loggable(problem.cause) }, problem.message)
  // The caller is not told why a token was refused, but the operator must be able to see it.
  else if (problem.status === 401 && problem.cause instanceof Error)
    request.log.warn({ reason: problem.cause.message }, 'A token was refused.')
  if (problem.status === 401) reply.header('www-authenticate', 'Bearer')
  if (problem.status === 429 || problem.status === 503) reply.header('retry-after', '1')
  // As bytes, or Fastify would add a charset, which this media type does not have.
  reply
    .code(problem.status)
    .type(PROBLEM_JSON)
    .send(Buffer.from(JSON.stringify(problem)))
}

export function toProblem(error: unknown): Problem {
  if (error instanceof Problem) return error
  const { code, statusCode } = Object(error) as { code?: unknown; statusCode?: unknown }
  if (code === 'FST_ERR_CTP_INVALID_MEDIA_TYPE') {
    return new Problem('unsupported_media_type', 'The Content-Type header is malformed.')
  }
  // Fastify's other refusals. An error of a user's code keeps its message to itself.
  if (String(code).startsWith('FST_') && Number(statusCode) < 500) {
    return invalid([
      { pointer: '', detail: 'The request is malformed. Check its URL and its length.' },
    ])
  }
  return new Problem(
    'internal',
    'Something went wrong on the server. Its log has the details.',
    {},
    { cause: error },
  )
}

export function logWarnings(engine: Engine, log: FastifyBaseLogger): void {
  engine.onWarning = (message, cause) => log.warn({ error: loggable(cause) }, message)
}

/** Not the whole error: a PostgreSQL error's `detail` quotes the row, write-only fields and all. */
export function loggable(error: unknown, depth = 0): unknown {
  if (!(error instanceof Error)) return String(error)
  const { message, stack, cause, code } = error as NodeJS.ErrnoException
  return {
    code,
    message,
    stack,
    cause: cause && depth < 3 ? loggable(cause, depth + 1) : undefined,
  }
}
