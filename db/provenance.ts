import { isObject, own } from '../src/json.ts'
import type { RouteModel } from '../src/route.ts'
import type { JsonSchema } from '../src/schema/json-schema.ts'

/** What a migration must know of a custom route's stored answer, and could not tell by looking. */
export interface Provenance {
  /** Where it holds whole records, which are carried over as events are. */
  readonly paths: readonly (readonly string[])[]
  /** The resources that its other values may have been made from. */
  readonly sources: readonly string[]
}

export function provenanceOf({ response, needs }: RouteModel, answer: unknown): Provenance {
  const paths: string[][] = []
  /** Notes the records in `value`, and says whether it holds anything else. */
  const visit = (schemas: readonly JsonSchema[], value: unknown, path: string[]): boolean => {
    if (typeof value !== 'object' || value === null) return value !== null
    const variants = schemas.flatMap((schema) => schema.anyOf ?? [schema])
    if (variants.some((variant) => 'x-record' in variant) && isRecord(value)) {
      paths.push(path)
      return false
    }
    const schemasAt = (key: string): JsonSchema[] =>
      variants.flatMap((variant) => membersOf(variant, key))
    return Object.entries(value)
      .map(([key, member]) => visit(schemasAt(key), member, [...path, key]))
      .includes(true)
  }
  const resources = needs.flatMap(({ on }) => (typeof on === 'string' ? [on] : []))
  return { sources: visit([response], answer, []) ? resources : [], paths }
}

function isRecord(value: unknown): boolean {
  const envelope = ['id', 'owner', 'created', 'modified', 'version']
  return isObject(value) && envelope.every((key) => key in value)
}

function membersOf(schema: JsonSchema, key: string): JsonSchema[] {
  const { items, properties = {}, patternProperties = {}, additionalProperties: others } = schema
  const named = items ?? own(properties, key)
  if (named) return [named]
  return [...Object.values(patternProperties), ...(typeof others === 'object' ? [others] : [])]
}
