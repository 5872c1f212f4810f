// A CSV file's header shows whether it is meant for a resource. In JSON only the rows can.
import { fileLimits } from '../../src/files/formats.ts'
import { isObject } from '../../src/json.ts'
import { Problem } from '../../src/problem.ts'
import {
  type Entry,
  LOST_LINE_ENDS,
  type Reader,
  type Reading,
  isNeeded,
  unreadable,
} from '../entry.ts'
import { memberFinder, writableFields } from '../names.ts'

const KEYS_SHOWN = 8

/** Refuses a file that has rows, but none that even looks like a record of the resource. */
export function refusingStrangers(read: Reader): Reader {
  return async function* (reading) {
    const { model } = reading
    const whyStrange = judge(reading)
    let firstCause: string | undefined
    let isKnown = false
    for await (const entries of read(reading)) {
      isKnown ||= entries.some((entry) => {
        const cause = whyStrange(entry)
        firstCause ??= cause
        return !cause
      })
      yield entries
    }
    if (isKnown || !firstCause) return
    const names = writableFields(model).map(({ name }) => name)
    throw unreadable(
      `Nothing in the file is a record of ${model.name}. ${firstCause} Send a list of objects, ` +
        `or one a line, with keys from ${names.join(', ')}.`,
    )
  }
}

function judge({ model, on }: Reading): (entry: Entry) => string | undefined {
  const findMember = memberFinder(model)
  const writable = writableFields(model)
  return ({ row, length, body }) => {
    if (length > fileLimits.rowLength) {
      return `Row ${row} is longer than the limit of ${fileLimits.rowLength} characters. ${LOST_LINE_ENDS}`
    }
    let given: unknown
    try {
      given = body()
    } catch (error) {
      if (error instanceof Problem) return `Row ${row}: ${error.message}`
      throw error
    }
    if (!isObject(given)) return `Row ${row} is not a JSON object.`
    const keys = Object.keys(given)
    const members = new Set(keys.map(findMember))
    // With no unknown key it is a record, though perhaps a bad one.
    if (!members.has(undefined)) return undefined
    const missing = writable.find((field) => isNeeded({ on }, field) && !members.has(field.name))
    if (!missing && writable.some(({ name }) => members.has(name))) return undefined
    const shown = keys.slice(0, KEYS_SHOWN).map((key) => JSON.stringify(key.slice(0, 40)))
    const lack = missing ? `not \`${missing.name}\`` : 'no field'
    return `Row ${row} has ${shown.join(', ')}${keys.length > KEYS_SHOWN ? ' and more' : ''}, but ${lack}.`
  }
}
