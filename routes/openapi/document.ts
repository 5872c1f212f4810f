import type { Catalog } from '../../src/catalog.ts'
import type { JsonObject } from '../../src/json.ts'
import { operandOf, operatorsOf } from '../../src/list/plan.ts'
import { type ProblemCode, problemTypes } from '../../src/problem.ts'
import { type Field, isRequired } from '../../src/schema/field.ts'
import type { JsonSchema } from '../../src/schema/json-schema.ts'
import { SetupError } from '../../src/setup-error.ts'
import type { Endpoint } from '../endpoint.ts'
import { PROBLEM_JSON } from '../problems.ts'
import { Components } from './components.ts'
import { exampleOf } from './examples.ts'
import { type ResponseHeader, accessHeaders, requestHeaders, responseHeaders } from './headers.ts'
import { PROBLEM, exampleProblem, problemsOf } from './problem-schema.ts'
import { object } from './schemas.ts'

const ABOUT = `Each user keeps their own records. Send \`Authorization: Bearer <token>\` with every request.

A token that may write a resource but not read it gets only \`id\`, \`owner\`, \`created\`, \`modified\`, \`version\` and \`state\` back from a write.`

export interface OpenApiDocument extends JsonObject {
  readonly tags: readonly { readonly name: string; readonly description: string }[]
  readonly paths: Record<string, JsonObject>
}

export function openApiDocument(
  catalog: Catalog,
  endpoints: readonly Endpoint[],
  prefix = '',
): OpenApiDocument {
  const components = new Components(catalog)
  const paths: Record<string, JsonObject> = {}
  const seen = new Set<string>()
  for (const endpoint of endpoints) {
    const { method, path, operationId } = endpoint
    for (const key of [operationId, `${method} ${path.replace(/\{\w+\}/g, '{…}')}`]) {
      if (seen.has(key)) throw new SetupError(`Two routes are both ${key}. Rename one.`)
      seen.add(key)
    }
    paths[path] = { ...paths[path], [method.toLowerCase()]: operation(endpoint, components) }
  }
  return {
    openapi: '3.1.0',
    info: { title: 'typestate-records', version: '1', description: ABOUT },
    servers: [{ url: prefix || '/' }],
    security: [{ bearer: [] }],
    tags: Array.from(new Set(endpoints.map(({ tag }) => tag)), (name) => ({
      name,
      description: catalog.models.get(name)?.description ?? '',
    })),
    paths,
    components: {
      schemas: components.schemas,
      securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } },
    },
  }
}

/** Describes a health route, which needs no token. */
export function probeOperation(operationId: string, summary: string, canFail: boolean): JsonObject {
  const schema = object({ status: { type: 'string', const: 'ok' } })
  const ok = {
    description: 'Yes.',
    content: { 'application/json': { schema, example: exampleOf(schema) } },
  }
  const responses = { 200: ok, ...(canFail && problemResponses(['unavailable'])) }
  return { get: { operationId, summary, tags: ['health'], security: [], responses } }
}

function operation(endpoint: Endpoint, components: Components): JsonObject {
  const { operationId, summary, tag, scopes, body, upload, success } = endpoint
  components.refer(PROBLEM)
  const media = (schema: JsonSchema): JsonObject => ({
    schema: components.refer(schema),
    example: exampleOf(schema),
  })
  const bodyTypes = [
    'application/json',
    ...(endpoint.method === 'PATCH' ? ['application/merge-patch+json'] : []),
  ]
  const content = {
    ...(success.schema && { 'application/json': media(success.schema) }),
    ...Object.fromEntries(
      (success.alternatives ?? []).map((type) => [type, { schema: { type: 'string' } }]),
    ),
  }
  const needs = scopes.length ? `Scopes: ${scopes.map((scope) => `\`${scope}\``).join(', ')}.` : ''
  return {
    operationId,
    summary,
    description: `${endpoint.description ?? ''}\n\n${needs}`.trim(),
    tags: [tag],
    parameters: parameters(endpoint),
    ...(body && {
      requestBody: {
        required:
          endpoint.method !== 'POST' || success.status === 201 || body.required !== undefined,
        content: Object.fromEntries(bodyTypes.map((type) => [type, media(body)])),
      },
    }),
    ...(upload && {
      requestBody: {
        required: true,
        content: Object.fromEntries(upload.map((type) => [type, fileIn(type)])),
      },
    }),
    responses: {
      [success.status]: {
        description: success.description,
        ...headersOf([...(success.headers ?? []), ...accessHeaders[endpoint.access][1]]),
        ...(Object.keys(content).length && { content }),
      },
      ...(endpoint.headers?.includes('If-None-Match') && {
        304: { description: 'It has not changed.' },
      }),
      ...problemResponses(problemsOf(endpoint)),
    },
  }
}

function fileIn(mediaType: string): JsonObject {
  return mediaType === 'application/json'
    ? { schema: {}, example: [] }
    : { schema: { type: 'string', format: 'binary' } }
}

function parameters({ params, query, filtersOn, access, headers = [] }: Endpoint): JsonObject[] {
  const listed = (place: string) => (field: Field) => {
    const { description, 'x-unlisted': unlisted, ...schema } = field.schema
    if (unlisted) return []
    const style = field.list && { explode: false }
    return {
      name: field.name,
      in: place,
      required: isRequired(field),
      description,
      schema: { ...schema, default: field.default },
      ...style,
    }
  }
  const filters = [...(filtersOn?.queryable.values() ?? [])].flatMap((field) =>
    operatorsOf(field).flatMap((operator) => {
      // Null is a fair question to ask of any field, but not worth listing where the answer is known.
      if (operator === 'null' && !field.optional && !field.nullable) return []
      const { schema } = operandOf(field)
      const bare = operator === 'eq' && !query?.has(field.name)
      const name = bare ? field.name : `${field.name}.${operator}`
      if (operator === 'in')
        return { name, in: 'query', explode: false, schema: { type: 'array', items: schema } }
      return { name, in: 'query', schema: operator === 'null' ? { type: 'boolean' } : schema }
    }),
  )
  return [
    ...[...(params?.values() ?? [])].flatMap(listed('path')),
    ...[...(query?.values() ?? [])].flatMap(listed('query')),
    ...[...headers, ...accessHeaders[access][0]].map((name) => ({
      name,
      in: 'header',
      description: requestHeaders[name],
      schema: { type: 'string' },
    })),
    ...filters,
  ]
}

function problemResponses(codes: readonly ProblemCode[]): JsonObject {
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
