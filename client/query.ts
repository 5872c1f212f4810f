import { conditionsIn, isPlain } from '../src/list/where.ts'
import { invalidAt } from '../src/problem.ts'
import { toJson, toText } from './values.ts'

type Parameter = readonly [name: string, value: unknown]

/** The options of a get, a list, an export or an aggregate, as they may arrive from code that was cast. */
export interface ReadRequest {
  readonly where?: unknown
  readonly sort?: readonly string[]
  readonly include?: unknown
  readonly fields?: readonly string[]
  readonly offset?: number
  readonly cursor?: string | null
}

/** A field may have one of these names, and the client knows no fields. So they go with their `_`. */
const YIELDING = new Set(['offset', 'by', 'sum', 'avg', 'min', 'max', 'timeZone'])

export function toQuery(request: ReadRequest = {}): URLSearchParams {
  const { where, sort, include, fields, ...controls } = request
  return queryOf([
    ...Object.entries(controls).map(([name, value]): Parameter => [
      YIELDING.has(name) ? `_${name}` : name,
      value,
    ]),
    ['sort', sort?.join() || undefined],
    ['_include', include ? toJson(include, ['include']) : undefined],
    ['_fields', fields?.join()],
    ...(isTree(where) ? [['_where', toJson(where, ['where'])] as const] : filtersOf(where)),
  ])
}

/** A part that has no value is refused. Dropped, it could leave the parts of another key. */
export function withKey(query: URLSearchParams, key: object): URLSearchParams {
  const parts = Object.entries(key).map(([name, value]): [string, string] => [
    name,
    toText(name, value),
  ])
  return new URLSearchParams([...parts, ...query])
}

/** Whether it has an `_or`, a `_some` or their like, which only JSON can spell. */
function isTree(where: unknown): boolean {
  const hasBranch = (node: unknown): boolean =>
    isPlain(node) && Object.keys(node).some((key) => key[0] === '_' && node[key] !== undefined)
  return isPlain(where) && [where, ...Object.values(where)].some(hasBranch)
}

/** A parameter for each condition, which is what every version of the service takes. */
function filtersOf(where: unknown): Parameter[] {
  return conditionsIn(where).map(([field, operator, operand]): Parameter => {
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
