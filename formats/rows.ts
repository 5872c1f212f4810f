// From an entry of any format to a row that has passed the same checks as a POST.
import { isUuid } from '../src/id.ts'
import { type JsonObject, isObject } from '../src/json.ts'
import { Problem, invalidAt } from '../src/problem.ts'
import { parseCreate } from '../src/resource/bodies.ts'
import type { Model } from '../src/resource/model.ts'
import type { Values } from '../src/schema/input.ts'
import { type Entry, type Reading, unreadable } from './entry.ts'
import { fileLimits } from '../src/files/formats.ts'
import { memberFinder, writableField } from './names.ts'

export type ImportRow =
  | { readonly row: number; readonly id?: string; readonly values: Values }
  | { readonly row: number; readonly problem: Problem }

export function rowChecker({ model, ignore }: Reading): (entry: Entry) => ImportRow {
  const findMember = memberFinder(model)

  function check({ row, length, body }: Entry): ImportRow {
    if (length > fileLimits.rowLength) {
      const limit = `the limit of ${fileLimits.rowLength} characters`
      throw new Problem('too_large', `The row is longer than ${limit}. Shorten it.`)
    }
    const given = body()
    if (!isObject(given)) throw unreadable('The row must be a JSON object.')

    const fields: JsonObject = {}
    const unused: string[] = []
    let id: string | undefined
    let state: unknown
    for (const [key, value] of Object.entries(given)) {
      const member = findMember(key)
      if (!member || (member !== key && Object.hasOwn(given, member))) ignore(key)
      else if (Object.hasOwn(fields, member)) ignore(key)
      else if (writableField(model, member)) fields[member] = value
      else if (member === 'id' && isUuid(value)) id = value.toLowerCase()
      else if (member === 'state' && model.machine) state = value
      else if (value !== null && value !== '') unused.push(key)
    }
    // An export has these as a matter of course. In any other file, `created` is data being lost.
    if (!id) unused.forEach(ignore)
    checkState(model, state)
    const values = parseCreate(model, fields)
    return id ? { row, id, values } : { row, values }
  }

  return (entry) => {
    try {
      return check(entry)
    } catch (error) {
      if (error instanceof Problem) return { row: entry.row, problem: error }
      throw error
    }
  }
}

function checkState({ machine }: Model, state: unknown): void {
  if (!machine || (state ?? machine.initial) === machine.initial) return
  throw invalidAt('state', `must be ${machine.initial}, the state in which every record starts`)
}
