import { OptionalKind, type TSchema } from '@sinclair/typebox'
import { findUnstorable } from '../json.ts'
import type { Fault } from '../problem.ts'
import { SetupError } from '../setup-error.ts'
import { type Check, checker } from './check.ts'
import { type JsonSchema, type Reference, toJsonSchema } from './json-schema.ts'
import type { Fields } from './type.ts'

export type ScalarKind =
  'text' | 'enum' | 'integer' | 'number' | 'decimal' | 'boolean' | 'date' | 'timestamp' | 'uuid'

/** What the library knows about one field, read off its schema once. */
export interface Field {
  readonly name: string
  /** For a list of scalars, the kind of its items. Whatever else is nested is `json`. */
  readonly kind: ScalarKind | 'json'
  readonly list: boolean
  /** The schema of a value that is set: without `null`, the default or the contexts. */
  readonly schema: JsonSchema
  readonly optional: boolean
  readonly nullable: boolean
  readonly default: unknown
  readonly createOnly: boolean
  readonly writeOnly: boolean
  readonly serverSet: boolean
  readonly reference: Reference | undefined
  readonly check: Check
}

export type FieldMap = ReadonlyMap<string, Field>

export function describeFields(fields: Fields, owner: string): FieldMap {
  return new Map(
    Object.entries(fields).map(([name, schema]) => [
      name,
      describeField(name, schema, `${owner}.${name}`),
    ]),
  )
}

export function describeField(name: string, source: TSchema, where: string = name): Field {
  const { nullable, schema: annotated } = withoutNull(toJsonSchema(source, where))
  const { default: fallback, writeOnly, readOnly, 'x-createOnly': createOnly, ...bare } = annotated
  const schema = withSafeRange(bare)
  const optional = OptionalKind in source && fallback === undefined
  if (optional && nullable) {
    throw new SetupError(`${where} is both optional and nullable, so null is ambiguous. Pick one.`)
  }
  const item = schema.type === 'array' && schema.items ? kindOf(schema.items) : 'json'
  const list = item !== 'json'
  const kind = list ? item : kindOf(schema)
  const field: Field = {
    name,
    kind,
    list,
    schema,
    optional,
    // A schema that takes any value takes null too.
    nullable: nullable || (!optional && !schema.type && !schema.anyOf),
    default: fallback,
    createOnly: createOnly === true,
    writeOnly: writeOnly === true,
    serverSet: readOnly === true,
    reference: schema['x-reference'],
    check: checkerFor(schema, where),
  }
  if (fallback === undefined || (fallback === null && field.nullable)) return field
  const faults: Fault[] = []
  const checked = parseValue(field, fallback, faults)
  if (faults[0]) throw new SetupError(`${where} has a bad default: ${faults[0].detail}`)
  return { ...field, default: checked }
}

function checkerFor(schema: JsonSchema, where: string): Check {
  try {
    return checker(schema)
  } catch (cause) {
    throw new SetupError(`${where} has a schema that cannot be used: ${(cause as Error).message}`, {
      cause,
    })
  }
}

/** A ref is checked only as a field of its own. */
export function refuseNestedRefs(fields: FieldMap, owner: string): void {
  for (const { name, reference, schema } of fields.values()) {
    if (reference || !JSON.stringify(schema).includes('"x-reference":')) continue
    throw new SetupError(
      `${owner}.${name} holds a ref inside a list or object, where nothing can check it. Use a resource of its own.`,
    )
  }
}

/** Checks a value that is set, and returns it as it will be read back. */
export function parseValue(field: Field, given: unknown, faults: Fault[]): unknown {
  let found = findUnstorable(given, [field.name])
  // The check fills in nested defaults, which must not change the caller's object.
  const value = !found && field.kind === 'json' ? structuredClone(given) : given
  found ??= field.check(value, field.name)
  if (found) return void faults.push(found)
  const canonical = CANONICAL[field.kind]
  if (!canonical) return value
  return field.list ? (value as string[]).map(canonical) : canonical(value as string)
}

const CANONICAL: Partial<Record<Field['kind'], (text: string) => string>> = {
  timestamp: (text) => new Date(text).toISOString(),
  uuid: (text) => text.toLowerCase(),
}

export function isRequired(field: Field): boolean {
  return !field.optional && field.default === undefined
}

/** The schema of one value of a scalar field, or of one item of a list. */
export function scalarSchema(field: Field): JsonSchema {
  return (field.list && field.schema.items) || field.schema
}

function withoutNull(schema: JsonSchema): { nullable: boolean; schema: JsonSchema } {
  const { anyOf = [], ...annotations } = schema
  const others = anyOf.filter(({ type }) => type !== 'null')
  if (others.length === anyOf.length) return { nullable: false, schema }
  const value = others.length === 1 ? others[0] : { anyOf: others }
  return { nullable: true, schema: { ...value, ...annotations } }
}

/** Past 2^53 a JSON number no longer names one integer. */
function withSafeRange(schema: JsonSchema): JsonSchema {
  if (schema.items) return { ...schema, items: withSafeRange(schema.items) }
  if (schema.type !== 'integer') return schema
  const minimum = Math.max(schema.minimum ?? -Infinity, Number.MIN_SAFE_INTEGER)
  const maximum = Math.min(schema.maximum ?? Infinity, Number.MAX_SAFE_INTEGER)
  return { ...schema, minimum, maximum }
}

function kindOf({ type, format, enum: choices }: JsonSchema): Field['kind'] {
  if (type === 'integer' || type === 'number' || type === 'boolean') return type
  if (type !== 'string') return 'json'
  if (choices) return 'enum'
  if (format === 'date-time') return 'timestamp'
  return format === 'date' || format === 'uuid' || format === 'decimal' ? format : 'text'
}
