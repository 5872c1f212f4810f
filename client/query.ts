import { isObject } from '../src/json.ts'
import type { ListRequest } from '../src/list/plan.ts'

export function toQuery({ where = {}, sort, ...controls }: ListRequest = {}): URLSearchParams {
  const query = new URLSearchParams()
  const add = (name: string, value: unknown): void => {
    if (value !== undefined)
      query.append(name, typeof value === 'string' ? value : JSON.stringify(value))
  }
  for (const [name, value] of Object.entries(controls)) add(name, value ?? undefined)
  if (sort?.length) add('sort', sort.join())
  for (const [field, condition] of Object.entries(where)) {
    for (const [operator, operand] of Object.entries(
      isObject(condition) ? condition : { eq: condition },
    )) {
      if (!Array.isArray(operand)) add(`${field}.${operator}`, operand)
      // A URL cannot spell an empty list, so this asks for what no record has.
      else if (!operand.length) add('id.null', true)
      else
        for (const item of operand) add(`${field}.${operator}`, String(item).replaceAll(',', '\\,'))
    }
  }
  return query
}
