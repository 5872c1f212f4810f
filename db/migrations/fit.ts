// What a past copy of a record becomes under today's definition. Its row was refused or mended by
// the developer, but nobody can mend the past, so this never refuses.
import { isDeepStrictEqual } from 'node:util'
import { type JsonObject, isObject, own } from '../../src/json.ts'
import { fits as isValid } from '../../src/schema/check.ts'
import { complete } from '../../src/schema/complete.ts'
import type { Definition, FieldSnapshot, FieldSnapshots } from './snapshot.ts'

export const ENVELOPE = ['id', 'owner', 'created', 'modified', 'version']

/** What `typestate.rewrite_copies` leaves where a backfill gave no answer. */
const LOST = { 'typestate.lost': true }

export interface Fitted {
  readonly record: JsonObject
  /** Whether a value was replaced or left out, having no form that fits. */
  readonly isApproximate: boolean
  /** Whether it fits. If not, it is at least rid of what the definition does not let anyone read. */
  readonly fits: boolean
}

/** `row` is the record as it is now, if it still exists and the copy may take from it. */
export function fitCopy(definition: Definition, copy: JsonObject, row?: JsonObject): Fitted {
  const envelope = Object.fromEntries(ENVELOPE.map((key) => [key, copy[key]]))
  const parts = [fitFields(definition.fields, copy, row)]
  if (definition.initial) parts.push(fitState(definition, copy, row))
  return merged([exactly(envelope), ...parts])
}

function fitState(definition: Definition, copy: JsonObject, row?: JsonObject): Fitted {
  const { initial, states } = definition
  const { state = initial, stateData = {} } = copy
  const data = typeof state === 'string' ? own(states, state)?.data : undefined
  const present = row && row.state === state && isObject(row.stateData) ? row.stateData : undefined
  const fitted =
    data && isObject(stateData) && !isLost(stateData) && fitFields(data, stateData, present)
  if (fitted && (fitted.fits || !row))
    return { ...fitted, record: { state, stateData: fitted.record } }
  if (!row)
    return {
      record: { state: isLost(state) ? null : state, stateData: {} },
      isApproximate: true,
      fits: false,
    }
  // Data belongs to its state, so the two come together.
  const { record } = fitState(definition, row)
  return { record, isApproximate: true, fits: true }
}

function fitFields(fields: FieldSnapshots, values: JsonObject, row?: JsonObject): Fitted {
  const readable = Object.entries(fields).filter(([, { writeOnly }]) => !writeOnly)
  return merged(readable.map(([name, field]) => fitField(name, field, own(values, name), row)))
}

function fitField(name: string, field: FieldSnapshot, value: unknown, row?: JsonObject): Fitted {
  const holding = (held: unknown): JsonObject => (held === undefined ? {} : { [name]: held })
  const unset = unsetValue(field)
  const canBeUnset = unset !== undefined || Boolean(field.optional)
  if (value === null && field.nullable) return exactly(holding(null))
  if (value === undefined || value === null) {
    if (canBeUnset) return exactly(holding(unset))
  } else if (!isLost(value)) {
    if (isValid(field.schema, value)) return exactly(holding(value))
    const completed = complete(field.schema, value, { restoreNulls: true })
    if (isValid(field.schema, completed)) return exactly(holding(completed))
  }
  const fits = Boolean(row) || canBeUnset
  const standIn = row ? own(row, name) : canBeUnset || isLost(value) ? unset : value
  return { record: holding(standIn), isApproximate: true, fits }
}

/** What a field holds when it has been given nothing. */
export function unsetValue(field: FieldSnapshot): unknown {
  return field.default ?? (field.nullable ? null : undefined)
}

export function isLost(value: unknown): boolean {
  return isDeepStrictEqual(value, LOST)
}

function exactly(record: JsonObject): Fitted {
  return { record, isApproximate: false, fits: true }
}

function merged(parts: readonly Fitted[]): Fitted {
  return {
    record: Object.fromEntries(parts.flatMap(({ record }) => Object.entries(record))),
    isApproximate: parts.some(({ isApproximate }) => isApproximate),
    fits: parts.every(({ fits }) => fits),
  }
}
