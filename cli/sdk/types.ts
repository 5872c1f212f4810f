import type { Catalog } from '../../src/catalog.ts'
import { type Field, isRequired } from '../../src/schema/field.ts'
import type { JsonSchema } from '../../src/schema/json-schema.ts'

/** The TypeScript type of the values that a schema allows. */
export function typeOf(schema: JsonSchema, catalog: Catalog): string {
  const inner = (child: JsonSchema): string => typeOf(child, catalog)
  const choices = schema.enum ?? ('const' in schema ? [schema.const] : undefined)
  const reference = schema['x-reference']
  if (reference) return `sdk.Id<{ name: '${reference.resource}' }>`
  if (typeof schema['x-record'] === 'string')
    return catalog.models.get(schema['x-record'])?.singular ?? 'unknown'
  if (choices) return union(choices.map((choice) => JSON.stringify(choice)))
  if (schema.anyOf) return union(schema.anyOf.map(inner))
  if (schema.type === 'array') return `(${inner(schema.items ?? {})})[]`.replace(/^\((\w+)\)/, '$1')
  if (schema.type !== 'object')
    return schema.type === 'integer' ? 'number' : (schema.type ?? 'unknown')
  const { properties = {}, required = [], additionalProperties: others } = schema
  if (!Object.keys(properties).length)
    return `{ [key: string]: ${typeof others === 'object' ? inner(others) : 'unknown'} }`
  return objectType(
    Object.entries(properties).map(
      ([name, member]) => `${key(name)}${required.includes(name) ? '' : '?'}: ${inner(member)}`,
    ),
  )
}

export function valueType(field: Field, catalog: Catalog): string {
  return typeOf(field.schema, catalog) + (field.nullable ? ' | null' : '')
}

export function inputType(fields: Iterable<Field>, catalog: Catalog): string {
  return objectType(
    Array.from(
      fields,
      (field) => `${key(field.name)}${isRequired(field) ? '' : '?'}: ${valueType(field, catalog)}`,
    ),
  )
}

export function union(members: readonly string[]): string {
  return members.join(' | ') || 'never'
}

export function key(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) ? name : JSON.stringify(name)
}

export function objectType(members: readonly string[]): string {
  if (!members.length) return '{}'
  const line = `{ ${members.join('; ')} }`
  return line.length < 80 && !line.includes('\n')
    ? line
    : `{\n${members.join('\n').replace(/^/gm, '  ')}\n}`
}
