// A route of the app's that uses `schemasOf` is checked as a generated one is, and by the same code.
import { Readable } from 'node:stream'
import { KindGuard, type TObject, type TSchema } from '@sinclair/typebox'
import type { FastifyRequest, RouteOptions, preParsingHookHandler } from 'fastify'
import type { JsonObject } from '../../src/json.ts'
import { type Fault, invalid } from '../../src/problem.ts'
import { project } from '../../src/schema/conform.ts'
import { type FieldMap, admitValue } from '../../src/schema/field.ts'
import { type Forbid, parseObject } from '../../src/schema/input.ts'
import { toJsonSchema } from '../../src/schema/json-schema.ts'
import { SetupError } from '../../src/setup-error.ts'
import { requireExact } from '../request/body.ts'
import { parseParameters } from '../request/parameters.ts'
import { FORBID, fieldFor, usesSchemas } from './schemas.ts'

type Parse = (given: unknown) => unknown

/** An `onRoute` hook. A route that has a compiler of its own keeps it. */
export function checkStrictly(route: RouteOptions): void {
  const { response, ...request } = route.schema ?? {}
  if (usesSchemas(response)) {
    route.serializerCompiler ??= ({ schema }) => {
      const sent = toJsonSchema(schema as TSchema, 'The response')
      return (value) => JSON.stringify(project(sent, value) ?? null)
    }
  }
  if (!usesSchemas(request) || route.validatorCompiler) return
  route.validatorCompiler = ({ schema, httpPart = 'body' }) => {
    const parse =
      httpPart === 'body' ? bodyParser(schema as TSchema) : textParser(schema as TSchema, httpPart)
    return (given) => {
      try {
        return { value: parse(given) }
      } catch (error) {
        return { error: error as Error }
      }
    }
  }
  if (!request.body) return
  route.preParsing = [route.preParsing ?? [], keepBytes].flat()
  route.preValidation = [checkBytes, route.preValidation ?? []].flat()
}

function bodyParser(schema: TSchema): Parse {
  if (!isPlainObject(schema)) return wholeParser(schema)
  const fields = fieldsOf(schema)
  const forbid = (schema as { [FORBID]?: Forbid })[FORBID]
  const complete = [...fields.values()].filter(
    (field) => field.default !== undefined || schema.required?.includes(field.name),
  )
  const refuse: Forbid = (key, field) => (field ? undefined : forbid?.(key, field))
  return (body) => parseObject(fields, body ?? {}, { forbid: refuse, complete })
}

/** One that says no more than which keys it has. Each of those can then have a fault of its own. */
function isPlainObject(schema: TSchema): schema is TObject {
  if (!KindGuard.IsObject(schema) || schema.minProperties || schema.maxProperties) return false
  const { additionalProperties = Object.keys(schema.properties).length === 0 } = schema
  return additionalProperties === false
}

function wholeParser(schema: TSchema): Parse {
  const field = fieldFor('body', schema)
  return (body) => {
    const faults: Fault[] = []
    const value = body === null && field.nullable ? null : admitValue(field, body, faults)
    if (!faults.length) return value
    // The body is no key of anything.
    throw invalid(
      faults.map(({ pointer, detail }) => ({
        pointer: pointer.replace(/^\/body/, ''),
        detail: detail.replace(/^`body`/, 'The body').replace(/^`body\//, '`'),
      })),
    )
  }
}

/** For the path, the query and the headers, whose values are text. */
function textParser(schema: TSchema, part: string): Parse {
  if (!KindGuard.IsObject(schema)) throw new SetupError(`Build \`${part}\` with Type.Object.`)
  const isHeaders = part === 'headers'
  const fields: FieldMap = new Map(
    Array.from(fieldsOf(schema), ([name, field]) => {
      const key = isHeaders ? name.toLowerCase() : name
      return [key, { ...field, name: key, optional: !schema.required?.includes(name) }]
    }),
  )
  const isOpen = part !== 'querystring' || !!schema.additionalProperties
  return (given) => {
    const texts = Object.entries(given as Record<string, string | string[]>)
    const others: JsonObject = Object.fromEntries(texts.filter(([key]) => !fields.has(key)))
    if (!isOpen)
      parseObject(new Map(), others, { forbid: () => 'is not a parameter of this route' })
    const values = new Map(texts.map(([key, text]) => [key, [text].flat()]))
    return { ...others, ...parseParameters(fields, values) }
  }
}

function fieldsOf({ properties }: TObject): FieldMap {
  return new Map(Object.entries(properties).map(([name, each]) => [name, fieldFor(name, each)]))
}

const received = new WeakMap<FastifyRequest, Buffer[]>()

/** Fastify's parser rounds a long number and replaces a stray byte, and only the bytes show it. */
const keepBytes: preParsingHookHandler = (request, _reply, payload, done) => {
  if (!/^[^;]*json/i.test(request.headers['content-type'] ?? '')) return done(null, payload)
  const chunks: Buffer[] = []
  received.set(request, chunks)
  async function* passing(): AsyncGenerator<Buffer> {
    for await (const chunk of payload) yield (chunks[chunks.length] = Buffer.from(chunk as Buffer))
  }
  const copy = Readable.from(passing(), { objectMode: false })
  // Fastify stops listening at its limit, and an error that nobody hears would end the process.
  copy.on('error', () => {})
  // A stream that unpacks a body tells Fastify how long it was on the wire.
  const wireLength = { get: () => payload.receivedEncodedLength }
  done(null, Object.defineProperty(copy, 'receivedEncodedLength', wireLength))
}

function checkBytes(request: FastifyRequest): Promise<void> {
  return Promise.resolve(received.get(request) ?? []).then((chunks) => {
    received.delete(request)
    requireExact(Buffer.concat(chunks))
  })
}
