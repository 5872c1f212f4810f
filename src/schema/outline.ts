import { type JsonSchema, mapChildren, perSchema } from './json-schema.ts'

/**
 * What the compiler knows of a schema: its keys, kinds and choices, and none of its bounds, patterns
 * or formats. A value that code made, and that misses even this, is that code's fault.
 */
export const outlineOf = perSchema((schema): JsonSchema => {
  const { type, anyOf, items, properties, required, patternProperties, ...rest } = mapChildren(
    schema,
    outlineOf,
  )
  const [patterned] = Object.values(patternProperties ?? {})
  const outline = {
    type: type === 'integer' ? 'number' : type,
    enum: rest.enum,
    const: rest.const,
    anyOf,
    items,
    properties,
    required: required?.filter((key) => schema.properties?.[key]?.default === undefined),
    additionalProperties: patterned ?? rest.additionalProperties,
  }
  return Object.fromEntries(Object.entries(outline).filter(([, rule]) => rule !== undefined))
})
