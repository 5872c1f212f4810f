// The three bodies that write a record, each checked against the contexts of the fields.
import { type JsonObject, isObject, own } from '../json.ts'
import { invalidAt } from '../problem.ts'
import type { Field } from '../schema/field.ts'
import { type Forbid, type Values, expectObject, parseMerge, parseValues } from '../schema/input.ts'
import { parseReturned } from '../schema/returned.ts'
import { checkSize } from '../schema/size.ts'
import { isExcerpt } from './excerpts.ts'
import type { Model } from './model.ts'
import { SERVER_FIELDS } from './names.ts'

/** A checked change to one record. */
export interface Edit {
  readonly values: Values
  /** Patches to objects, which can be checked only once they are merged with what is stored. */
  readonly merges?: ReadonlyMap<Field, JsonObject>
  /** What a PUT repeats but may not change. */
  readonly unchanged?: Values
  /** The version that a PUT carries. */
  readonly version?: number
}

export const serverAssigned: Forbid = (key, field) =>
  (field ? field.serverSet : SERVER_FIELDS.includes(key))
    ? 'is set by the server. Leave it out'
    : undefined

export const FIXED = 'is fixed at creation and cannot change'

export const notPatchable: Forbid = (key, field) =>
  field?.createOnly ? FIXED : serverAssigned(key, field)

export function parseCreate(model: Model, body: unknown): Values {
  const complete = [...model.fields.values()].filter((field) => !field.creator)
  return withinLimits(parseValues(model.fields, body, { forbid: serverAssigned, complete }))
}

export function parsePatch(model: Model, body: unknown): Edit {
  const merges = new Map<Field, JsonObject>()
  const flat = Object.entries(expectObject(body)).filter(([key, value]) => {
    const field = model.fields.get(key)
    if (field?.kind !== 'json' || field.createOnly || field.serverSet || !isObject(value))
      return true
    merges.set(field, parseMerge(field, value))
    return false
  })
  const values = parseValues(model.fields, Object.fromEntries(flat), {
    forbid: notPatchable,
    complete: [], // A patch fills in no defaults.
  })
  return { values: withinLimits(values), merges }
}

/** A PUT takes the fields alone, or a record as it was read: whole, with `include` or with `fields`. */
export function parseReplacement(model: Model, id: string, body: unknown): Edit {
  const given = expectObject(body)
  const repeated = parseValues(model.queryable, pick(given, ['id', 'version', 'state']), {
    complete: [],
  })
  const excerpt = isExcerpt(given)
  const isIgnored = (key: string): boolean =>
    key === 'include' ? Object.hasOwn(given, 'id') : !!serverAssigned(key, model.fields.get(key))
  const writable = Object.keys(given).filter((key) => !isIgnored(key))
  const values = parseValues(model.fields, pick(given, writable), {
    // Comparing it with the stored value would let a caller guess a secret.
    forbid: (_key, field) => (field?.createOnly && field.writeOnly ? FIXED : undefined),
    complete: [...model.fields.values()].filter(
      (field) => !excerpt && !field.createOnly && !field.writeOnly && !field.serverSet,
    ),
  })
  const unchanged: Values = new Map()
  let version: number | undefined
  for (const [field, value] of repeated) {
    if (field.name === 'version') version = Number(value)
    else if (field.name === 'state') unchanged.set(field, value)
    else if (value !== id) throw invalidAt('id', 'must be the id in the URL')
  }
  for (const [field, value] of values) {
    if (field.createOnly && values.delete(field)) unchanged.set(field, value)
  }
  return { values: withinLimits(values), unchanged, version }
}

export function parseServerValues(model: Model, returned: unknown): Values {
  const values = parseReturned(`A \`set\` on ${model.name}`, model.fields, returned, {
    forbid: (_key, field) =>
      field && (!field.serverSet || field.creator) ? 'is not a serverSet field' : undefined,
    complete: [],
  })
  return withinLimits(values)
}

function withinLimits(values: Values): Values {
  for (const [{ name, kind }, value] of values) {
    if (kind === 'json' && value !== undefined) checkSize(name, value)
  }
  return values
}

function pick(object: JsonObject, keys: readonly string[]): JsonObject {
  return Object.fromEntries(keys.map((key) => [key, own(object, key)]))
}
