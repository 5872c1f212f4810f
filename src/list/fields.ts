// What a read can filter, sort and group on: the readable fields, and the keys of state data.
import { type JsonObject, isObject, own } from '../json.ts'
import { invalidAt } from '../problem.ts'
import type { Machine, Model } from '../resource/model.ts'
import { type Field, describeField, scalarSchema } from '../schema/field.ts'
import { Type } from '../schema/type.ts'

export const IN_DATA = 'stateData.'

type Queried = Pick<Model, 'name' | 'queryable' | 'machine'>

export function queryableField(model: Queried, name: string): Field | undefined {
  const field = model.queryable.get(name)
  if (field || !model.machine) return field
  const keys = dataKeysOf(model.machine)
  if (keys.get(name) === undefined && keys.has(name)) {
    throw invalidAt(name, `holds different kinds of value in different states of ${model.name}`)
  }
  return keys.get(name)
}

export function queryableFields({ queryable, machine }: Queried): Field[] {
  const inData = machine ? [...dataKeysOf(machine).values()] : []
  return [...queryable.values(), ...inData.filter((field) => field !== undefined)]
}

/** Of a record as it is stored, so that a key of its state data may still lack its default. */
export function valueIn(record: JsonObject, { name, inData }: Field): unknown {
  if (!inData) return record[name]
  const { state, stateData } = record
  const declared = inData.states.get(String(state))
  const stored = declared && isObject(stateData) ? own(stateData, inData.key) : undefined
  return stored === null && declared?.nullable ? null : (stored ?? declared?.default)
}

/** A choice's values, or a machine's states, as they were declared. That is their order. */
export function choicesOf(field: Field): string[] | undefined {
  // A union of unions can name one twice, and a walk would then come round to it again.
  return field.kind === 'enum' ? [...new Set(scalarSchema(field).enum?.map(String))] : undefined
}

export function isSortable(field: Field): boolean {
  return !field.list && field.kind !== 'json'
}

const dataKeys = new WeakMap<Machine['states'], ReadonlyMap<string, Field | undefined>>()

/** Each key as one optional field, whichever states have it. Nothing where they disagree on its kind. */
function dataKeysOf({ states }: Machine): ReadonlyMap<string, Field | undefined> {
  const known = dataKeys.get(states)
  if (known) return known
  const keys = new Map<string, Field | undefined>()
  for (const state of states.values()) {
    for (const field of state.data.values()) {
      const name = IN_DATA + field.name
      const earlier = keys.get(name)
      const merged = keys.has(name) ? earlier && either(earlier, field) : field
      const inData = {
        key: field.name,
        states: new Map(earlier?.inData?.states).set(state.name, field),
      }
      keys.set(name, merged && { ...merged, name, optional: true, nullable: false, inData })
    }
  }
  dataKeys.set(states, keys)
  return keys
}

/** A field that can hold the values of both. */
function either(one: Field, other: Field): Field | undefined {
  if (one.list !== other.list) return undefined
  if (one.kind === 'enum' && other.kind === 'enum') {
    const choice = Type.String({ enum: [one, other].flatMap((field) => choicesOf(field) ?? []) })
    return describeField('', one.list ? Type.Array(choice) : choice)
  }
  const holds = (wide: Field, narrow: Field): boolean =>
    [narrow.kind, WIDER[narrow.kind]].includes(wide.kind)
  return holds(one, other) ? one : holds(other, one) ? other : undefined
}

const WIDER: Partial<Record<Field['kind'], Field['kind']>> = { enum: 'text', integer: 'number' }
