import type { ListRequest } from '../src/list/plan.ts'
import { conditionsIn } from '../src/list/where.ts'
import { invalidAt } from '../src/problem.ts'
import { toText } from './values.ts'

type Parameter = [name: string, value: unknown]

export function toQuery({ where, sort, ...controls }: ListRequest = {}): URLSearchParams {
  const filters = conditionsIn(where).map(([field, operator, operand]): Parameter => {
    const name = `${field}.${operator}`
    // Dropped like an absent one, it would match every record.
    if (operand === null) throw new TypeError(`Ask for a missing ${field} with { null: true }.`)
    if (!Array.isArray(operand)) return [name, operand]
    if (operator === 'eq') throw invalidAt(field, 'must be one value. For a list, use `in`')
    if (operand.length) return [name, operand]
    if (operator !== 'in') throw invalidAt(name, 'must be one value')
    // A URL cannot spell an empty list, so this asks for what no record has.
    return ['version.null', true]
  })
  return queryOf([...Object.entries(controls), ['sort', sort?.join() || undefined], ...filters])
}

export function toParameters(values: object): URLSearchParams {
  return queryOf(Object.entries(values))
}

/** `path`, with each `{name}` in it taken from `params`. */
export function toPath(path: string, params: object): string {
  return path.replace(/\{(\w+)\}/g, (_, name: string) => {
    const text = textsOf(name, Reflect.get(params, name)).join()
    // No escape keeps these from leading to another route.
    if (/^\.{0,2}$/.test(text)) throw invalidAt(name, 'must not be empty, `.` or `..`')
    return encodeURIComponent(text)
  })
}

function queryOf(parameters: readonly Parameter[]): URLSearchParams {
  const query = new URLSearchParams()
  for (const [name, value] of parameters) {
    if (value === undefined || value === null) continue
    for (const text of textsOf(name, value)) query.append(name, text)
  }
  return query
}

function textsOf(name: string, value: unknown): string[] {
  if (!Array.isArray(value)) return [toText(name, value)]
  return Array.from(value, (item) => toText(name, item).replaceAll(',', '\\,'))
}
