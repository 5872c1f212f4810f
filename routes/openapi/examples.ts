import { formats } from '../../src/schema/formats.ts'
import type { JsonSchema } from '../../src/schema/json-schema.ts'

/** A value that fits `schema`. An object gets what it requires, and what has an example of its own. */
export function exampleOf(schema: JsonSchema): unknown {
  const given = schema.examples?.[0] ?? schema.default ?? schema.const ?? schema.enum?.[0]
  if (given !== undefined) return given
  const [member] =
    schema.anyOf ?? ((schema.oneOf ?? schema.allOf) as JsonSchema[] | undefined) ?? []
  if (member) return exampleOf(member)
  const { minimum = -Infinity, maximum = Infinity, properties = {}, required = [] } = schema
  switch (schema.type) {
    case 'string':
      if (schema.format) return formats[schema.format].example
      return 'text'
        .padEnd(Number(schema.minLength ?? 0), '.')
        .slice(0, Number(schema.maxLength ?? Infinity))
    case 'integer':
    case 'number':
      return Math.min(
        Math.max(1, minimum, Number(schema.exclusiveMinimum ?? -Infinity) + 1),
        maximum,
      )
    case 'boolean':
      return true
    case 'array':
      return Array.from({ length: Number(schema.minItems ?? 1) }, () =>
        exampleOf(schema.items ?? {}),
      )
    case 'object':
      return Object.fromEntries(
        Object.entries(properties)
          .filter(
            ([name, value]) => required.includes(name) || (value.anyOf?.[0] ?? value).examples,
          )
          .map(([name, value]) => [name, exampleOf(value)]),
      )
    default:
      return null
  }
}
