// Fills in the keys that a nested value may leave out.
import { type JsonObject, copyJson, own } from '../json.ts'
import { fits } from './check.ts'
import { ANYTHING, type JsonSchema, childrenOf, memberSchema, perSchema } from './json-schema.ts'
import type { Size } from './size.ts'

export interface Completion {
  /** A merge patch removes a key with null. Where the key is required and nullable, null is what it is. */
  readonly restoreNulls?: boolean
  /** Counts what is added, since defaults can turn a small list of `{}` into a huge one. */
  readonly added?: Size
}

/** `value` with its defaults. Only what gains a key is copied: a complete value comes back itself. */
export function complete(schema: JsonSchema, value: unknown, how: Completion = {}): unknown {
  if (typeof value !== 'object' || value === null) return value
  if (!hasDefaults(schema) && !(how.restoreNulls && hasNullables(schema))) return value
  if (schema.anyOf) return completeVariant(schema.anyOf, value, how)
  if (!Array.isArray(value)) return completeObject(schema, value as JsonObject, how)
  // A patch replaces a list whole, and so removes nothing inside one.
  const inside = { added: how.added }
  const items = value.map((item) => complete(schema.items ?? ANYTHING, item, inside))
  return items.some((item, place) => item !== value[place]) ? items : value
}

/** A value that fits as it is stays so: completed for another variant, it would become that one. */
function completeVariant(variants: readonly JsonSchema[], value: object, how: Completion): unknown {
  if (variants.some((variant) => fits(variant, value))) return value
  for (const variant of variants) {
    const takeBack = how.added?.mark()
    const completed = complete(variant, value, how)
    if (completed !== value && fits(variant, completed)) return completed
    takeBack?.()
  }
  return value
}

function completeObject(schema: JsonSchema, object: JsonObject, how: Completion): JsonObject {
  const changes: [string, unknown][] = []
  for (const key of Object.keys(object)) {
    const completed = complete(memberSchema(schema, key) ?? ANYTHING, object[key], how)
    if (completed !== object[key]) changes.push([key, completed])
  }
  for (const [key, member] of Object.entries(schema.properties ?? {})) {
    if (own(object, key) !== undefined) continue
    const isNull = how.restoreNulls && schema.required?.includes(key) && isNullable(member)
    const filler = isNull ? null : member.default
    if (filler === undefined) continue
    how.added?.addMember(key, filler)
    changes.push([key, complete(member, copyJson(filler), { added: how.added })])
  }
  return changes.length ? { ...object, ...Object.fromEntries(changes) } : object
}

/** A schema that takes any value takes null too, unless it has a default to go back to. */
function isNullable({ type, anyOf, default: fallback }: JsonSchema): boolean {
  if (anyOf) return anyOf.some(isNullable)
  return type === 'null' || (type === undefined && fallback === undefined)
}

function hasKeyWhere(test: (member: JsonSchema) => boolean): (schema: JsonSchema) => boolean {
  const has = perSchema(
    (schema): boolean =>
      Object.values(schema.properties ?? {}).some(test) || childrenOf(schema).some(has),
  )
  return has
}

const hasDefaults = hasKeyWhere((member) => member.default !== undefined)
const hasNullables = hasKeyWhere(isNullable)
