import { type Catalog, sharesRecords } from '../../src/catalog.ts'
import type { JsonObject } from '../../src/json.ts'
import { type ProblemCode, problemTypes } from '../../src/problem.ts'
import type { JsonSchema } from '../../src/schema/json-schema.ts'
import { SetupError } from '../../src/setup-error.ts'
import type { Endpoint } from '../endpoint.ts'
import { PROBLEM_JSON } from '../problems.ts'
import { accessInWords, accessProblems, teamParameter } from './access.ts'
import { Components } from './components.ts'
import { exampleOf } from './examples.ts'
import { type ResponseHeader, accessHeaders, responseHeaders } from './headers.ts'
import { parametersOf } from './parameters.ts'
import { PROBLEM, exampleProblem, problemsOf } from './problem-schema.ts'
import { readSchemas } from './read-schemas.ts'
import { relationsInWords } from './relations.ts'
import { object } from './schemas.ts'

const PERSONAL =
  'Each user keeps their own records. Send `Authorization: Bearer <token>` with every request.'
const SHARED =
  'A record belongs to a user, a team or the service, and each operation says who may use it. ' +
  'Send `Authorization: Bearer <token>`, unless it is open to visitors, and name a team in the header `Team`. ' +
  'A record that you may not read is a 404, as is a team that you are not in.'
const WRITE_ONLY = `A token that may write a resource but not read it gets only \`id\`, \`owner\`, \`created\`, \`modified\`, \`version\` and \`state\` back from a write.`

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
    if (endpoint.isUnlisted) continue
    paths[path] = {
      ...paths[path],
      [method.toLowerCase()]: operation(catalog, endpoint, components),
    }
  }
  return {
    openapi: '3.1.0',
    info: {
      title: 'typestate-records',
      version: '1',
      description: `${sharesRecords(catalog) ? SHARED : PERSONAL}\n\n${WRITE_ONLY}`,
    },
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

function operation(catalog: Catalog, endpoint: Endpoint, components: Components): JsonObject {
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
  const read = readSchemas(endpoint)
  // OpenAPI cannot make an answer depend on a parameter. A union would leave every field optional
  // in every generated SDK, so the answer to `fields` stands beside the plain one.
  const json = read
    ? { ...media(read.whole), 'x-with-fields': { schema: components.refer(read.withFields) } }
    : success.schema && media(success.schema)
  const otherwise = read
    ? ` With \`fields\` it is a \`${String(read.withFields['x-name'])}\`, in which only the envelope and \`state\` are required.`
    : ''
  const content = {
    ...(json && { 'application/json': json }),
    ...Object.fromEntries(
      (success.alternatives ?? []).map((type) => [type, { schema: { type: 'string' } }]),
    ),
  }
  const needs = scopes.length ? `Scopes: ${scopes.map((scope) => `\`${scope}\``).join(', ')}.` : ''
  return {
    operationId,
    summary,
    description: [
      endpoint.description,
      relationsInWords(catalog, endpoint),
      ...accessInWords(catalog, endpoint),
      needs,
    ]
      .filter(Boolean)
      .join('\n\n')
      .trim(),
    tags: [tag],
    ...(endpoint.isOpen && { security: [{ bearer: [] }, {}] }),
    parameters: parametersOf(endpoint, teamParameter(catalog, endpoint)),
    ...(body && {
      requestBody: {
        required:
          endpoint.method !== 'POST' || success.status === 201 || body.required !== undefined,
        content: Object.fromEntries(bodyTypes.map((type) => [type, media(body)])),
      },
    }),
    ...(upload && { requestBody: fileBody(upload) }),
    responses: {
      [success.status]: {
        description: success.description + otherwise,
        ...headersOf([...(success.headers ?? []), ...accessHeaders[endpoint.access][1]]),
        ...(Object.keys(content).length && { content }),
      },
      ...(endpoint.headers?.includes('If-None-Match') && {
        304: { description: 'It has not changed.' },
      }),
      ...problemResponses([
        ...new Set([...problemsOf(endpoint), ...accessProblems(catalog, endpoint)]),
      ]),
    },
  }
}

/**
 * An upload is declared as bytes alone: offered JSON too, generators stringify a Blob. Bytes have
 * no `type`, as OpenAPI 3.1 has it; openapi-typescript would take `string` to mean text only.
 */
function fileBody(mediaTypes: readonly string[]): JsonObject {
  const bytes = 'application/octet-stream'
  return {
    required: true,
    description: `A file, known by its content or by a Content-Type: ${mediaTypes.join(', ')}.`,
    content: { [bytes]: { schema: { contentMediaType: bytes, format: 'binary' } } },
  }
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
