// JSON Schemas for sets of fields, shaped for the code generators that will read them.
import { mapValues } from '../../src/json.ts'
import { type Field, isRequired } from '../../src/schema/field.ts'
import { type JsonSchema, mapChildren } from '../../src/schema/json-schema.ts'

/** Gives a schema a name, under which the document lists it once and refers to it. */
export function named(name: string, schema: JsonSchema): JsonSchema {
  return { ...schema, 'x-name': name }
}

export function object(
  properties: Readonly<Record<string, JsonSchema>>,
  required: readonly string[] = Object.keys(properties),
): JsonSchema {
  return { type: 'object', properties, ...(required.length && { required }) }
}

/** An object that is sent back. It is open, so that a client survives a field being added. */
export function output(fields: Iterable<Field>): JsonSchema {
  const all = [...fields]
  const present = all.filter((field) => !field.optional).map(({ name }) => name)
  return object(
    propertiesOf(all, ({ schema, nullable, creator }) => ({
      ...orNull(opened(schema), nullable),
      ...(creator && { readOnly: true }),
    })),
    present,
  )
}

export interface InputOptions {
  readonly required?: (field: Field) => boolean
  readonly shape?: (schema: JsonSchema) => JsonSchema
}

/** An object that is accepted. */
export function input(
  fields: Iterable<Field>,
  { required = isRequired, shape = (schema) => schema }: InputOptions = {},
): JsonSchema {
  const all = [...fields]
  const properties = propertiesOf(all, (field) => {
    const schema = shape(withDefaultInWords({ ...field.schema, default: field.default }))
    const value = orNull(schema, field.nullable || !isRequired(field))
    return field.writeOnly ? { ...value, writeOnly: true } : value
  })
  const names = all.filter(required).map(({ name }) => name)
  return { ...object(properties, names), additionalProperties: false }
}

/** What RFC 7396 accepts for a value of `schema`: any of an object's keys, or null to remove one. */
export function mergePatchOf(schema: JsonSchema): JsonSchema {
  if (schema.anyOf) return mapChildren(schema, mergePatchOf)
  if (schema.type !== 'object') return schema
  const { required, minProperties, ...partial } = schema
  return mapChildren(partial, (member) => orNull(mergePatchOf(member), true))
}

export function opened(schema: JsonSchema): JsonSchema {
  const { additionalProperties, ...open } = schema
  return mapChildren(additionalProperties === false ? open : schema, opened)
}

export function pageOf(item: JsonSchema, more: Record<string, JsonSchema> = {}): JsonSchema {
  const next = {
    type: 'string',
    description: 'The `cursor` of the next page, or null on the last.',
  }
  return object({ items: { type: 'array', items: item }, next: orNull(next, true), ...more }, [
    'items',
    'next',
  ])
}

/** openapi-typescript makes a property with a `default` required, which is wrong for input. */
function withDefaultInWords({ default: fallback, ...schema }: JsonSchema): JsonSchema {
  const inside = mapChildren(schema, withDefaultInWords)
  if (fallback === undefined) return inside
  const description =
    `${schema.description ?? ''} The default is \`${JSON.stringify(fallback)}\`.`.trim()
  return { examples: [fallback], ...inside, description }
}

export function orNull(schema: JsonSchema, nullable: boolean): JsonSchema {
  if (!nullable || (!schema.type && !schema.anyOf)) return schema
  const { description, ...value } = schema
  return { anyOf: [value, { type: 'null' }], ...(description && { description }) }
}

function propertiesOf(
  fields: readonly Field[],
  schemaOf: (field: Field) => JsonSchema,
): Record<string, JsonSchema> {
  return mapValues(Object.fromEntries(fields.map((field) => [field.name, field])), schemaOf)
}
