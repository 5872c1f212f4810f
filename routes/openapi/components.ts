import { isDeepStrictEqual } from 'node:util'
import { type Catalog, modelNamed } from '../../src/catalog.ts'
import type { JsonObject } from '../../src/json.ts'
import { type JsonSchema, mapChildren } from '../../src/schema/json-schema.ts'
import { SetupError } from '../../src/setup-error.ts'
import { exampleOf } from './examples.ts'
import { type RelationsOf, relationsSchema } from './read-schemas.ts'
import { recordSchema } from './record-schemas.ts'

/** Collects the named schemas that a document uses. */
export class Components {
  readonly schemas: Record<string, JsonSchema> = {}
  readonly #catalog: Catalog
  readonly #known = new Map<string, JsonSchema>()

  constructor(catalog: Catalog) {
    this.#catalog = catalog
  }

  /** Returns `schema` with a reference in place of each named schema in it. */
  readonly refer = (schema: JsonSchema): JsonSchema => {
    const { 'x-name': name, 'x-record': resource, 'x-relations': relations, ...rest } = schema
    if (relations) return this.#relations(relations as RelationsOf)
    if (typeof resource === 'string') {
      return this.refer(recordSchema(modelNamed(this.#catalog, resource, 'recordOf')))
    }
    const { oneOf, allOf } = rest
    const body = {
      ...mapChildren(rest, this.refer),
      ...(Array.isArray(oneOf) && { oneOf: oneOf.map(this.refer) }),
      ...(Array.isArray(allOf) && { allOf: allOf.map(this.refer) }),
    }
    if (typeof name !== 'string') return body
    if (!isDeepStrictEqual((this.schemas[name] ??= body), body)) {
      throw new SetupError(
        `Two OpenAPI schemas would be named ${name}. Change a \`singular\` or a state's name.`,
      )
    }
    return { $ref: `#/components/schemas/${name}` }
  }

  /** The description of a body that fits `schema`. */
  media(schema: JsonSchema): JsonObject {
    return { schema: this.refer(schema), example: exampleOf(schema) }
  }

  #relations(of: RelationsOf): JsonSchema {
    const key = `${of.model.name} ${of.depth}`
    const reference = this.#known.get(key) ?? this.refer(relationsSchema(this.#catalog.models, of))
    this.#known.set(key, reference)
    return reference
  }
}
