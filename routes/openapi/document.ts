import { type Catalog, sharesRecords } from '../../src/catalog.ts'
import type { JsonObject } from '../../src/json.ts'
import { SetupError } from '../../src/setup-error.ts'
import type { Endpoint } from '../endpoint.ts'
import { accessInWords, accessProblems, teamParameter } from './access.ts'
import { Components } from './components.ts'
import { exampleOf } from './examples.ts'
import { parametersOf } from './parameters.ts'
import { PROBLEM, problemsOf } from './problem-schema.ts'
import { relationsInWords } from './relations.ts'
import { problemResponses, successResponses } from './responses.ts'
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
  const bodyTypes = [
    'application/json',
    ...(endpoint.method === 'PATCH' ? ['application/merge-patch+json'] : []),
  ]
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
          endpoint.method !== 'POST' ||
          success.status === 201 ||
          !!success.orCreated ||
          body.required !== undefined,
        content: Object.fromEntries(bodyTypes.map((type) => [type, components.media(body)])),
      },
    }),
    ...(upload && { requestBody: fileBody(upload) }),
    responses: {
      ...successResponses(endpoint, components),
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
