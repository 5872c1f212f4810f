import type { JsonObject } from '../../src/json.ts'
import { type ProblemCode, problemTypes } from '../../src/problem.ts'
import type { Endpoint } from '../endpoint.ts'
import { PROBLEM_JSON } from '../problems.ts'
import type { Components } from './components.ts'
import { type ResponseHeader, accessHeaders, responseHeaders } from './headers.ts'
import { exampleProblem } from './problem-schema.ts'
import { readSchemas } from './read-schemas.ts'

export function successResponses(endpoint: Endpoint, components: Components): JsonObject {
  const { status, description, schema, alternatives = [], orCreated } = endpoint.success
  const read = readSchemas(endpoint)
  // OpenAPI cannot make an answer depend on a parameter. A union would leave every field optional
  // in every generated SDK, so the answer to `fields` stands beside the plain one.
  const json = read
    ? {
        ...components.media(read.whole),
        'x-with-fields': { schema: components.refer(read.withFields) },
      }
    : schema && components.media(schema)
  const otherwise = read
    ? ` With \`fields\` it is a \`${String(read.withFields['x-name'])}\`, in which only the envelope and \`state\` are required.`
    : ''
  const content = {
    ...(json && { 'application/json': json }),
    ...Object.fromEntries(alternatives.map((type) => [type, { schema: { type: 'string' } }])),
  }
  const headers = [...(endpoint.success.headers ?? []), ...accessHeaders[endpoint.access][1]]
  return {
    [status]: {
      description: description + otherwise,
      ...headersOf(headers),
      ...(Object.keys(content).length && { content }),
    },
    ...(orCreated && {
      201: { description: orCreated, ...headersOf(['Location', ...headers]), content },
    }),
    ...(endpoint.headers?.includes('If-None-Match') && {
      304: { description: 'It has not changed.' },
    }),
  }
}

export function problemResponses(codes: readonly ProblemCode[]): JsonObject {
  const responses: JsonObject = {}
  for (const code of codes) {
    const [status] = problemTypes[code]
    const sharing = codes.filter((other) => problemTypes[other][0] === status)
    responses[status] ??= {
      description: sharing.map((other) => `\`${other}\``).join(' or '),
      ...headersOf(status === 429 || status === 503 ? ['Retry-After'] : []),
      content: {
        [PROBLEM_JSON]: {
          schema: { $ref: '#/components/schemas/Problem' },
          example: exampleProblem(code),
        },
      },
    }
  }
  return responses
}

function headersOf(names: readonly ResponseHeader[]): JsonObject {
  const described = names.map(
    (name) => [name, { description: responseHeaders[name], schema: { type: 'string' } }] as const,
  )
  return names.length ? { headers: Object.fromEntries(described) } : {}
}
