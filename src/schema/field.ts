import { OptionalKind, type TSchema } from '@sinclair/typebox'
import { copyJson, findUnstorable } from '../json.ts'
import { type Fault, fault } from '../problem.ts'
import { SetupError } from '../setup-error.ts'
import { type Check, checker } from './check.ts'
import { type Completion, complete } from './complete.ts'
import { type JsonSchema, type Reference, toJsonSchema } from './json-schema.ts'
import { TOO_SLOW, inPatternTime } from './patterns.ts'
import { Size } from './size.ts'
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
  /** Filled with the actor at creation. It is `serverSet` too. */
  readonly creator: boolean
  readonly reference: Reference | undefined
  /** Whether it is a reference to a user, or a list of them. */
  readonly holdsUsers: boolean
  readonly check: Check
  /** Where a read takes a key of state data for a field: the key, and what it is in each state that has it. */
  readonly inData?: { readonly key: string; readonly states: FieldMap }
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
    creator: schema['x-creator'] === true,
    reference: schema['x-reference'],
    holdsUsers: (list ? schema.items : schema)?.['x-reference']?.resource === 'users',
    check: checkerFor(schema, where),
  }
  if (fallback === undefined || (fallback === null && field.nullable)) return field
  const faults: Fault[] = []
  const checked = parseValue(field, fallback, faults)
  if (faults[0]) throw new SetupError(`${where} has a bad default: ${faults[0].detail}`)
  return { ...field, default: copyJson(checked) }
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

/** In an input, it would be whomever the caller names. */
export function refuseCreators(fields: FieldMap, owner: string): void {
  for (const { name, creator } of fields.values()) {
    if (creator)
      throw new SetupError(`${owner}.${name}: only a resource's field can be a creator().`)
  }
}

/** A ref is checked only as a field of its own, or in a list of users. */
export function refuseNestedRefs(fields: FieldMap, owner: string): void {
  for (const { name, reference, holdsUsers, schema } of fields.values()) {
    if (reference || holdsUsers || !JSON.stringify(schema).includes('"x-reference":')) continue
    throw new SetupError(
      `${owner}.${name} holds a ref inside a list or object, where nothing can check it. Use a resource of its own.`,
    )
  }
}

/**
 * Checks a value that is set, and returns it as it will be read back. `given` is not changed, but the
 * result may share parts with it. It holds to no limit, so that whatever is stored can be read.
 */
export function parseValue(field: Field, given: unknown, faults: Fault[]): unknown {
  const unstorable = findUnstorable(given, [field.name])
  return outcome(unstorable ? { misfit: unstorable } : fit(field, given), faults)
}

/** `parseValue` for a value on its way in, whose defaults and patterns may cost only so much. */
export function admitValue(
  field: Field,
  given: unknown,
  faults: Fault[],
  restoreNulls = false,
): unknown {
  const { name, schema } = field
  const unstorable = findUnstorable(given, [name])
  if (unstorable) return outcome({ misfit: unstorable }, faults)
  const how = { restoreNulls, added: new Size(name) }
  const fitted = inPatternTime(schema, given, () => fit(field, given, how))
  return outcome(fitted ?? { misfit: fault([name], TOO_SLOW) }, faults)
}

interface Fitted {
  readonly value?: unknown
  readonly misfit?: Fault | undefined
}

function outcome({ value, misfit }: Fitted, faults: Fault[]): unknown {
  return misfit ? void faults.push(misfit) : value
}

function fit(field: Field, given: unknown, how?: Completion): Fitted {
  const value = complete(field.schema, given, how)
  const misfit = field.check(value, field.name)
  const canonical = CANONICAL[field.kind]
  if (misfit || !canonical) return { value, misfit }
  if (!field.list) return { value: canonical(value as string) }
  const items = (value as string[]).map(canonical)
  // Two spellings of one time or UUID show as a repeat only now.
  const mustDiffer = how !== undefined && field.schema.uniqueItems === true
  return { value: items, misfit: mustDiffer ? checkUnique(items, field.name) : undefined }
}

const checkUnique = checker({ type: 'array', uniqueItems: true })

const CANONICAL: Partial<Record<Field['kind'], (text: string) => string>> = {
  timestamp: (text) => new Date(text).toISOString(),
  uuid: (text) => text.toLowerCase(),
}

export function isRequired(field: Field): boolean {
  return !field.optional && field.default === undefined
}

/** Whether a stored record may have no value for it. */
export function canBeMissing(field: Field): boolean {
  return field.optional || field.nullable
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
