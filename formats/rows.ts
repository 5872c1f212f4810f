// From an entry of any format to a row that has passed the same checks as a POST, or an upsert.
import { fileLimits } from '../src/files/formats.ts'
import { isUuid } from '../src/id.ts'
import { type JsonObject, isObject } from '../src/json.ts'
import { Problem, invalid, invalidAt } from '../src/problem.ts'
import { parseCreate } from '../src/resource/bodies.ts'
import type { Model } from '../src/resource/model.ts'
import { type Upsert, parseUpsert } from '../src/resource/upsert.ts'
import { type Values, parseValues } from '../src/schema/input.ts'
import { type Entry, type Reading, unreadable } from './entry.ts'
import { findInexactMember } from './json/numbers.ts'
import { memberFinder, writableField } from './names.ts'
import { withBrowserUrls } from './urls.ts'

export type ImportRow =
  | { readonly row: number; readonly id?: string; readonly values: Values }
  | { readonly row: number; readonly upsert: Upsert }
  | { readonly row: number; readonly problem: Problem }

/** An entry under the names of the resource, not yet checked. */
interface Given {
  readonly fields: JsonObject
  readonly id: string | undefined
  readonly state: unknown
}

export function rowChecker(reading: Reading): (entry: Entry) => ImportRow {
  const { model, on } = reading
  const matchMembers = memberMatcher(reading)
  return (entry) =>
    rowOrProblem(entry.row, () => {
      const { fields, id, state } = matchMembers(entry)
      if (on)
        return { row: entry.row, upsert: inState(model, parseUpsert(model, on, fields), state) }
      const misplaced = stateProblem(model, state)
      if (misplaced) throw misplaced
      const values = parseCreate(model, fields)
      return id ? { row: entry.row, id, values } : { row: entry.row, values }
    })
}

/** A problem thrown from `make` fails that row alone. */
export function rowOrProblem<T>(row: number, make: () => T): T | { row: number; problem: Problem } {
  try {
    return make()
  } catch (error) {
    if (error instanceof Problem) return { row, problem: error }
    throw error
  }
}

export function memberMatcher({ model, ignore }: Reading): (entry: Entry) => Given {
  const findMember = memberFinder(model)
  return ({ length, body, json }) => {
    if (length > fileLimits.rowLength) {
      const limit = `the limit of ${fileLimits.rowLength} characters`
      throw new Problem('too_large', `The row is longer than ${limit}. Shorten it.`)
    }
    const given = body()
    if (!isObject(given)) throw unreadable('The row must be a JSON object.')

    const fields: JsonObject = {}
    const stored: string[] = []
    const unused: string[] = []
    let id: string | undefined
    let state: unknown
    for (const key of Object.keys(given)) {
      const [member, value] = [findMember(key), given[key]]
      const field = member && writableField(model, member)
      if (!member || (member !== key && Object.hasOwn(given, member))) ignore(key)
      else if (Object.hasOwn(fields, member)) ignore(key)
      else if (field) {
        fields[member] = withBrowserUrls(field, value)
        stored.push(key)
      } else if (member === 'id' && isUuid(value)) id = value.toLowerCase()
      else if (member === 'state' && model.machine) state = value
      else if (value !== null && value !== '') unused.push(key)
    }
    // An export has these as a matter of course. In any other file, `created` is data being lost.
    if (!id) unused.forEach(ignore)
    const inexact = json && findInexactMember(json, stored)
    if (inexact) throw invalid([inexact])
    return { fields, id, state }
  }
}

/** As in a PUT, a row may repeat the state of the record that it meets, but not change it. */
function inState(model: Model, upsert: Upsert, state: unknown): Upsert {
  if (state === undefined || state === null) return upsert
  const unchanged = parseValues(model.queryable, { state }, { complete: [] })
  const fresh = stateProblem(model, state) ?? upsert.fresh
  return { ...upsert, edit: { ...upsert.edit, unchanged }, fresh }
}

function stateProblem({ machine }: Model, state: unknown): Problem | undefined {
  if (!machine || (state ?? machine.initial) === machine.initial) return undefined
  return invalidAt('state', `must be ${machine.initial}, the state in which every record starts`)
}
