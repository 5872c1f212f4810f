import { isDeepStrictEqual } from 'node:util'
import { type Catalog, modelNamed } from '../../src/catalog.ts'
import { type JsonSchema, mapChildren } from '../../src/schema/json-schema.ts'
import { SetupError } from '../../src/setup-error.ts'
import { recordSchema } from './record-schemas.ts'

/** Collects the named schemas that a document uses. */
export class Components {
  readonly schemas: Record<string, JsonSchema> = {}
  readonly #catalog: Catalog

  constructor(catalog: Catalog) {
    this.#catalog = catalog
  }

  /** Returns `schema` with a reference in place of each named schema in it. */
  readonly refer = (schema: JsonSchema): JsonSchema => {
    const { 'x-name': name, 'x-record': resource, oneOf, ...rest } = schema
    if (typeof resource === 'string') {
      return this.refer(recordSchema(modelNamed(this.#catalog, resource, 'recordOf')))
    }
    const body = {
      ...mapChildren(rest, this.refer),
      ...(Array.isArray(oneOf) && { oneOf: oneOf.map(this.refer) }),
    }
    if (typeof name !== 'string') return body
    if (!isDeepStrictEqual((this.schemas[name] ??= body), body)) {
      throw new SetupError(
        `Two OpenAPI schemas would be named ${name}. Change a \`singular\` or a state's name.`,
      )
    }
    return { $ref: `#/components/schemas/${name}` }
  }
}
