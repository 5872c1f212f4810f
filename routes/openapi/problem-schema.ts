import { Problem, type ProblemCode, problemTypes } from '../../src/problem.ts'
import type { Endpoint } from '../endpoint.ts'
import { named, object } from './schemas.ts'

const text = (description: string): { type: string; description: string } => ({
  type: 'string',
  description,
})

export const PROBLEM = named(
  'Problem',
  object(
    {
      type: { type: 'string', format: 'uri' },
      title: { type: 'string' },
      status: { type: 'integer' },
      code: { ...text('Stable: match on this.'), enum: Object.keys(problemTypes) },
      detail: text('What went wrong and what to do, for people.'),
      errors: {
        type: 'array',
        items: named(
          'Fault',
          object({ pointer: text('A JSON Pointer into the input.'), detail: { type: 'string' } }),
        ),
      },
      state: text("With `illegal_transition`: the record's state."),
      allowed: {
        type: 'array',
        items: { type: 'string' },
        description: 'With `illegal_transition`: the actions open to you.',
      },
      reason: text("With `refused`: the guard's reason. With `invalid_record`: what does not fit."),
      recordId: text('With `invalid_record`: the record.'),
      operation: {
        type: 'integer',
        description: 'In a batch: the index of the operation that failed.',
      },
    },
    ['type', 'title', 'status', 'code', 'detail'],
  ),
)

/** Every problem that an endpoint can answer with. */
export function problemsOf({ method, access, scopes, problems = [] }: Endpoint): ProblemCode[] {
  const codes: ProblemCode[] = [
    'invalid_request',
    'unauthenticated',
    'rate_limited',
    'internal',
    'unavailable',
    ...problems,
  ]
  if (scopes.length) codes.push('forbidden')
  if (method !== 'GET') codes.push('too_large', 'unsupported_media_type')
  if (access === 'write') codes.push('read_only', 'idempotency_key_reused', 'answer_withdrawn')
  return [...new Set(codes)]
}

export function exampleProblem(code: ProblemCode): unknown {
  return new Problem(code, 'What went wrong, and what to do about it.').toJSON()
}
