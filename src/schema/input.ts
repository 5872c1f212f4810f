import { type JsonObject, findUnstorable, isObject, mergePatch, own } from '../json.ts'
import { type Fault, fault, invalid } from '../problem.ts'
import { restoreNulls } from './conform.ts'
import { type Field, type FieldMap, isRequired, parseValue } from './field.ts'

/** Checked values by field. `undefined` means not set. */
export type Values = Map<Field, unknown>

/** Says why a key may not appear in this kind of input, or nothing if it may. */
export type Forbid = (key: string, field: Field | undefined) => string | undefined

/**
 * Checks the keys that `body` has, and throws one problem that names every fault.
 * `complete` lists the fields that are defaulted, unset or missed when left out.
 */
export function parseValues(
  fields: FieldMap,
  body: unknown,
  { forbid, complete = fields.values() }: { forbid?: Forbid; complete?: Iterable<Field> } = {},
): Values {
  const given = expectObject(body)
  const values: Values = new Map()
  const faults: Fault[] = []
  for (const [key, value] of Object.entries(given)) {
    if (value === undefined) continue
    const field = fields.get(key)
    const complaint = forbid?.(key, field)
    if (field && !complaint) values.set(field, parseMember(field, value, faults))
    else faults.push(fault([key], complaint ?? 'is not a known field'))
  }
  for (const field of complete) {
    if (own(given, field.name) !== undefined) continue
    if (isRequired(field)) faults.push(fault([field.name], 'is required'))
    else values.set(field, field.default)
  }
  if (faults.length) throw invalid(faults)
  return values
}

/** Checks a whole object, such as an action's input, and returns it with its defaults. */
export function parseObject(fields: FieldMap, body: unknown): JsonObject {
  const object: JsonObject = {}
  for (const [field, value] of parseValues(fields, body)) {
    // A default is copied, since the receiver is free to change what it gets.
    if (value !== undefined)
      object[field.name] = value === field.default ? structuredClone(value) : value
  }
  return object
}

/** Merges `patch` into a field's stored value, and checks the outcome. */
export function mergeValue(field: Field, stored: unknown, patch: JsonObject): unknown {
  const faults: Fault[] = []
  const merged = mergePatch(stored, patch)
  restoreNulls(field.schema, merged)
  const value = parseValue(field, merged, faults)
  if (faults.length) throw invalid(faults)
  return value
}

/** Refuses a nested patch that could not be stored, before anything recurses into it. */
export function checkStorable(field: Field, patch: JsonObject): void {
  const found = findUnstorable(patch, [field.name])
  if (found) throw invalid([found])
}

export function expectObject(body: unknown): JsonObject {
  if (!isObject(body)) throw invalid([fault([], 'must be a JSON object')])
  return body
}

function parseMember(field: Field, value: unknown, faults: Fault[]): unknown {
  if (value !== null) return parseValue(field, value, faults)
  if (field.nullable) return null
  if (isRequired(field)) faults.push(fault([field.name], 'must not be null'))
  return field.default
}
