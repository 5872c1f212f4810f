// An upsert's body, checked both ways before it is known whether a record has its key.
import { type JsonObject, own } from '../json.ts'
import { Problem, fault, invalid } from '../problem.ts'
import { type Values, expectObject, parseValues } from '../schema/input.ts'
import { type Edit, parseCreate, parsePatch } from './bodies.ts'
import type { KeyValues } from './keys.ts'
import type { Key, Model } from './model.ts'

/** Its `values` lack a `creator()`, which is whoever carries it out. */
export interface Upsert extends KeyValues {
  /** For the record that has the key. */
  readonly edit: Edit
  /** For a new record. A body that will do only as a patch has the refusal here. */
  readonly fresh: Values | Problem
}

export function parseUpsert(model: Model, key: Key, body: unknown): Upsert {
  const members = Object.entries(expectObject(body))
  const isFixed = ([name]: [string, unknown]): boolean => !!model.fields.get(name)?.createOnly
  const edit = parsePatch(model, Object.fromEntries(members.filter((each) => !isFixed(each))))
  const fixed = parseValues(model.fields, Object.fromEntries(members.filter(isFixed)), {
    complete: [],
  })
  const values = valuesOf(key, [...edit.values, ...fixed])
  try {
    return { key, values, edit, fresh: parseCreate(model, body) }
  } catch (error) {
    if (error instanceof Problem) return { key, values, edit, fresh: error }
    throw error
  }
}

/** A key holds only among records that have all of it: without a part, each repeat would add one. */
function valuesOf(key: Key, given: readonly [{ name: string }, unknown][]): JsonObject {
  const byName = Object.fromEntries(given.map(([{ name }, value]) => [name, value]))
  const values = key
    .filter(({ creator }) => !creator)
    .map(({ name, default: fallback }) => {
      const value = own(byName, name)
      return [name, value === undefined ? fallback : value] as const
    })
  const unset = values.filter(([, value]) => value === undefined || value === null)
  if (!unset.length) return Object.fromEntries(values)
  throw invalid(unset.map(([name]) => fault([name], 'is required, since `on` names it')))
}
