import { type JsonObject, copyJson, findUnstorable, isObject, mergePatch, own } from '../json.ts'
import { type Fault, MAX_FAULTS, fault, invalid } from '../problem.ts'
import { type Field, type FieldMap, admitValue, isRequired } from './field.ts'
import { checkSize } from './size.ts'

/** Checked values by field. `undefined` means not set. */
export type Values = Map<Field, unknown>

/** Says why a key may not appear in this kind of input, or nothing if it may. */
export type Forbid = (key: string, field: Field | undefined) => string | undefined

export interface Rules {
  readonly forbid?: Forbid
  /** The fields that are defaulted, unset or missed when left out. The default is all of them. */
  readonly complete?: readonly Field[]
  /** Checks a value that is not null. The default is for input. */
  readonly parse?: (field: Field, value: unknown, faults: Fault[]) => unknown
}

/** Checks the keys that `body` has, and throws one problem that names every fault. */
export function parseValues(
  fields: FieldMap,
  body: unknown,
  { forbid, complete, parse = admitCopy }: Rules = {},
): Values {
  const given = expectObject(body)
  const values: Values = new Map()
  const faults: Fault[] = []
  for (const key of Object.keys(given)) {
    if (faults.length >= MAX_FAULTS) break // No more would be listed.
    const value = given[key]
    if (value === undefined) continue
    const field = fields.get(key)
    const complaint = forbid?.(key, field)
    if (!field || complaint) faults.push(fault([key], complaint ?? 'is not a known field'))
    else values.set(field, value === null ? parseNull(field, faults) : parse(field, value, faults))
  }
  for (const field of complete ?? fields.values()) {
    if (own(given, field.name) !== undefined) continue
    if (isRequired(field)) faults.push(fault([field.name], 'is required'))
    else values.set(field, field.default)
  }
  if (faults.length) throw invalid(faults)
  return values
}

/** Checks a whole object, such as an action's input, and returns it with its defaults. */
export function parseObject(fields: FieldMap, body: unknown, rules?: Rules): JsonObject {
  return toObject(parseValues(fields, body, rules))
}

export function toObject(values: Values): JsonObject {
  const object: JsonObject = {}
  for (const [field, value] of values) {
    // A default is copied, since the receiver is free to change what it gets.
    if (value !== undefined) object[field.name] = value === field.default ? copyJson(value) : value
  }
  return object
}

/** Merges `patch` into a field's stored value, and checks the outcome. */
export function mergeValue(field: Field, stored: unknown, patch: JsonObject): unknown {
  const faults: Fault[] = []
  const value = admitValue(field, mergePatch(stored, patch), faults, true)
  if (faults.length) throw invalid(faults)
  checkSize(field.name, value)
  return value
}

/** Takes a nested patch, and refuses one that could not be stored before anything recurses into it. */
export function parseMerge(field: Field, patch: JsonObject): JsonObject {
  const found = findUnstorable(patch, [field.name])
  if (found) throw invalid([found])
  return copyJson(patch)
}

export function expectObject(body: unknown): JsonObject {
  if (!isObject(body)) throw invalid([fault([], 'must be a JSON object')])
  return body
}

/** A caller may go on to change its object, or may have given one whose class has a `toJSON`. */
function admitCopy(field: Field, given: unknown, faults: Fault[]): unknown {
  const value = admitValue(field, given, faults)
  return field.kind === 'json' ? copyJson(value) : value
}

function parseNull(field: Field, faults: Fault[]): unknown {
  if (field.nullable) return null
  if (isRequired(field)) faults.push(fault([field.name], 'must not be null'))
  return field.default
}
