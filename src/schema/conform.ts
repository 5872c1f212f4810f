// TypeScript lets an object have more keys than its type, so a handler's result is cut to its schema.
import { isObject, mapValues, own } from '../json.ts'
import { fits } from './check.ts'
import { type JsonSchema, memberSchema } from './json-schema.ts'
import { outlineOf } from './outline.ts'

/** `value` without the keys that `schema` leaves out. */
export function project(schema: JsonSchema, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value
  if (schema.anyOf) return projectVariant(schema.anyOf, value)
  const { items, properties = {}, additionalProperties, patternProperties } = schema
  if (Array.isArray(value)) return items ? value.map((item) => project(items, item)) : value
  if (!isObject(value) || schema.type !== 'object') return value
  if (additionalProperties === true && !patternProperties && !Object.keys(properties).length) {
    return value
  }
  // By name and not by entry, since a listed key may be a getter of a class.
  const listed = mapValues(properties, (member, key) => project(member, value[key]))
  if (additionalProperties === false && !patternProperties) return listed
  const others = Object.entries(value).flatMap(([key, given]): [string, unknown][] => {
    const member = own(properties, key) ? undefined : memberSchema(schema, key)
    return member ? [[key, project(member, given)]] : []
  })
  return { ...listed, ...Object.fromEntries(others) }
}

/** Of the variants that the value can be cut to, the one that keeps the most. */
function projectVariant(variants: readonly JsonSchema[], value: object): unknown {
  const kind = Array.isArray(value) ? 'array' : 'object'
  const cuts = variants
    .filter(({ type = kind }) => type === kind)
    .map((variant) => ({ variant, cut: project(variant, value) }))
  const fitting =
    cuts.length > 1 ? cuts.filter(({ variant, cut }) => fits(outlineOf(variant), cut)) : []
  const [first, ...rivals] = (fitting.length ? fitting : cuts).map(({ cut }) => cut)
  const length = (cut: unknown): number => JSON.stringify(cut).length
  return rivals.reduce((best, cut) => (length(cut) > length(best) ? cut : best), first ?? value)
}
