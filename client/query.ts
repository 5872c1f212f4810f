import { isObject } from '../src/json.ts'
import type { ListRequest } from '../src/list/plan.ts'

type Scalar = string | number | boolean

export function toQuery({ where = {}, sort, ...controls }: ListRequest = {}): URLSearchParams {
  const filters = Object.entries(where).flatMap(([field, condition]) =>
    Object.entries(isObject(condition) ? condition : { eq: condition }).map(
      ([operator, operand]): [string, unknown] => {
        // Dropped like an absent one, it would match every record.
        if (operand === null) throw new TypeError(`Ask for a missing ${field} with { null: true }.`)
        // A URL cannot spell an empty list, so this asks for what no record has.
        return Array.isArray(operand) && !operand.length
          ? ['version.null', true]
          : [`${field}.${operator}`, operand]
      },
    ),
  )
  return toParameters({
    ...controls,
    sort: sort?.join() || undefined,
    ...Object.fromEntries(filters),
  })
}

export function toParameters(values: object): URLSearchParams {
  const query = new URLSearchParams()
  for (const [name, value] of Object.entries(values) as [
    string,
    Scalar | Scalar[] | undefined | null,
  ][]) {
    if (Array.isArray(value))
      for (const item of value) query.append(name, String(item).replaceAll(',', '\\,'))
    else if (value !== undefined && value !== null) query.append(name, String(value))
  }
  return query
}
