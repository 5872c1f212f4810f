import { Problem } from '../problem.ts'
import type { AnyRecord, Machine, Model } from '../resource/model.ts'
import { parseValue } from '../schema/field.ts'
import { parseObject } from '../schema/input.ts'
import type { InvalidRecord } from './invalid-record.ts'

export type { InvalidRecord }

export type Rehydrated =
  | { readonly record: AnyRecord; readonly invalid?: undefined }
  | { readonly record?: undefined; readonly invalid: InvalidRecord }

/** The only way from a row to a typed state: through the state's schema, then its validator. */
export function rehydrate(machine: Machine, row: AnyRecord): Rehydrated {
  const unfit = (reason: string): Rehydrated => ({ invalid: { id: row.id, reason } })
  const state = machine.states.get(String(row.state))
  if (!state) return unfit(`"${row.state}" is not a state.`)
  let record: AnyRecord
  try {
    record = { ...row, stateData: parseObject(state.data, row.stateData, { parse: parseValue }) }
  } catch (error) {
    if (!(error instanceof Problem)) throw error
    return unfit(`Its data does not fit "${state.name}": ${error.message}`)
  }
  const complaint = state.validate?.(record)
  return complaint === undefined ? { record } : unfit(complaint)
}

export function invalidRecord(model: Model, { id, reason }: InvalidRecord): Problem {
  const detail = `The stored ${model.singular} ${id} fits no state. ${reason} Repair or delete it.`
  return new Problem('invalid_record', detail, { recordId: id, reason })
}
