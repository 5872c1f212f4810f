import { Kind, TransformKind, type TSchema } from '@sinclair/typebox'
import { mapValues, own } from '../json.ts'
import { SetupError } from '../setup-error.ts'
import { type FormatName, formats } from './formats.ts'
import { checkKeywords } from './keywords.ts'

/** The part of JSON Schema that this library reads. Other keywords pass through. */
export interface JsonSchema {
  readonly [keyword: string]: unknown
  readonly type?: string
  readonly format?: FormatName
  readonly enum?: readonly unknown[]
  readonly const?: unknown
  readonly anyOf?: readonly JsonSchema[]
  readonly items?: JsonSchema
  readonly properties?: Readonly<Record<string, JsonSchema>>
  readonly required?: readonly string[]
  readonly patternProperties?: Readonly<Record<string, JsonSchema>>
  readonly additionalProperties?: JsonSchema | boolean
  readonly pattern?: string
  readonly minimum?: number
  readonly maximum?: number
  readonly description?: string
  readonly default?: unknown
  readonly examples?: readonly unknown[]
  readonly 'x-reference'?: Reference
}

export interface Reference {
  readonly resource: string
  readonly onDelete: 'restrict' | 'cascade'
}

/** Rebuilds `schema` with `map` applied to each schema directly inside it. */
export function mapChildren(
  schema: JsonSchema,
  map: (child: JsonSchema) => JsonSchema,
): JsonSchema {
  const { anyOf, items, properties, patternProperties, additionalProperties: others } = schema
  return {
    ...schema,
    ...(anyOf && { anyOf: anyOf.map(map) }),
    ...(items && { items: map(items) }),
    ...(properties && { properties: mapValues(properties, map) }),
    ...(patternProperties && { patternProperties: mapValues(patternProperties, map) }),
    ...(typeof others === 'object' && { additionalProperties: map(others) }),
  }
}

export function childrenOf(schema: JsonSchema): JsonSchema[] {
  const children: JsonSchema[] = []
  mapChildren(schema, (child) => {
    children.push(child)
    return child
  })
  return children
}

/** Works something out once for each schema. */
export function perSchema<T>(derive: (schema: JsonSchema) => T): (schema: JsonSchema) => T {
  const known = new WeakMap<JsonSchema, T>()
  return (schema) => {
    if (!known.has(schema)) known.set(schema, derive(schema))
    return known.get(schema) as T
  }
}

const keyPatterns = perSchema(({ patternProperties = {} }) =>
  Object.entries(patternProperties).map(([source, member]) => ({
    pattern: new RegExp(source, 'u'),
    member,
  })),
)

/** The schema that takes any value. */
export const ANYTHING: JsonSchema = {}

/** The schema of an object's `key`, if it may have that key. */
export function memberSchema(schema: JsonSchema, key: string): JsonSchema | undefined {
  const { properties = {}, additionalProperties: others = true } = schema
  const named =
    own(properties, key) ?? keyPatterns(schema).find(({ pattern }) => pattern.test(key))?.member
  return named ?? (others === true ? ANYTHING : others || undefined)
}

// prettier-ignore
const SUPPORTED = new Set([
  'String', 'Integer', 'Number', 'Boolean', 'Null', 'Literal', 'TemplateLiteral',
  'Union', 'Array', 'Object', 'Record', 'Unknown', 'Any',
])

const ALTERNATIVES: Readonly<Record<string, string>> = {
  Date: "Type.String({ format: 'date-time' })",
  BigInt: "Type.String({ format: 'decimal' })",
  RegExp: 'Type.String({ pattern })',
  Intersect: 'Type.Composite',
  Tuple: 'Type.Object',
}

/** TypeBox's kind for a schema that has been through `toJsonSchema`, and is handed out again. */
export const DESCRIBED = 'typestate-records:Field'

export function isDescribed(schema: unknown): boolean {
  return (schema as Partial<TSchema> | undefined)?.[Kind] === DESCRIBED
}

/**
 * Turns a TypeBox schema into the plain JSON Schema that input is checked against: objects closed,
 * unions of literals as enums. Refuses what could not be stored and read back.
 */
export function toJsonSchema(source: JsonSchema, where: string, isNested = false): JsonSchema {
  if (isDescribed(source)) return Object.fromEntries(Object.entries(source))
  refuseUnsupported(source, where)
  checkKeywords(source, where, isNested)
  // Through its entries, to shed TypeBox's symbols. An $id would clash if the schema were used twice.
  const { $id, ...schema } = Object.fromEntries(
    Object.entries(mapChildren(source, (child) => toJsonSchema(child, where, true))),
  ) as JsonSchema
  if (schema.anyOf) return withEnum(schema, schema.anyOf)
  const { patternProperties, ...rest } = schema
  const anyKey = patternProperties?.['^(.*)$']
  if (anyKey) return { ...rest, additionalProperties: anyKey }
  const hasKeys = patternProperties ?? Object.keys(schema.properties ?? {}).length > 0
  // An object that lists no properties is free-form.
  return schema.type === 'object' ? { additionalProperties: !hasKeys, ...schema } : schema
}

function refuseUnsupported(schema: JsonSchema, where: string): void {
  const kind = (schema as Partial<TSchema> | undefined)?.[Kind]
  if (kind === undefined) throw new SetupError(`${where} is not a schema. Build it with Type.`)
  if (!SUPPORTED.has(kind) || TransformKind in schema) {
    const used = SUPPORTED.has(kind) ? 'Transform' : kind
    const remedy = ALTERNATIVES[used] ?? 'text, numbers, booleans, lists or objects'
    throw new SetupError(`${where} uses Type.${used}, which cannot be stored. Use ${remedy}.`)
  }
  if (schema.format !== undefined && !Object.hasOwn(formats, schema.format)) {
    const known = Object.keys(formats).join(', ')
    throw new SetupError(`${where} has the unknown format "${schema.format}". Use one of ${known}.`)
  }
}

/** Flattens nested unions, and gathers literals of one type into an `enum`. */
function withEnum(union: JsonSchema, members: readonly JsonSchema[]): JsonSchema {
  const { anyOf, ...annotations } = union
  const flat = members.flatMap((member) => member.anyOf ?? [member])
  const nulls = flat.filter(({ type }) => type === 'null')
  const others = flat.filter(({ type }) => type !== 'null')
  const type = others[0]?.type
  if (!others.every((member) => member.type === type && (member.enum ?? 'const' in member))) {
    return { ...annotations, anyOf: flat }
  }
  const choice = { type, enum: others.flatMap((member) => member.enum ?? [member.const]) }
  return { ...annotations, ...(nulls.length ? { anyOf: [choice, ...nulls] } : choice) }
}
