// Two adjustments of a value to its schema, beside checking it.
import { isObject, mapValues } from '../json.ts'
import type { JsonSchema } from './json-schema.ts'

/** A merge patch removes a key with null. Where the key is required and nullable, null is what it is. */
export function restoreNulls({ properties = {}, required = [] }: JsonSchema, value: unknown): void {
  if (!isObject(value)) return
  for (const [name, member] of Object.entries(properties)) {
    const isNullable = member.anyOf?.some(({ type }) => type === 'null')
    if (isNullable && required.includes(name)) value[name] ??= null
    restoreNulls(member.anyOf?.find(({ properties }) => properties) ?? member, value[name])
  }
}

/** `value` without the keys that `schema` leaves out. TypeScript lets an object have more than its type. */
export function project(schema: JsonSchema, value: unknown): unknown {
  const [only, other] = schema.anyOf?.filter(({ type }) => type !== 'null') ?? []
  if (only && !other) return project(only, value)
  if (Array.isArray(value)) return value.map((item) => project(schema.items ?? {}, item))
  if (!isObject(value) || schema.additionalProperties !== false || schema.patternProperties)
    return value
  return mapValues(schema.properties ?? {}, (member, name) => project(member, value[name]))
}
