// How the library and the client both read a `where`.
import { invalidAt } from '../problem.ts'

type Condition = readonly [field: string, operator: string, operand: unknown]

/** An object whose keys are all that there is to it, unlike a Date, a Map or a Promise. */
export function isPlain(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]'
}

/** Any other object has no keys to read. Taken for a set of conditions, it would select every record. */
export function conditionsIn(where: unknown): Condition[] {
  if (!where) return [] // As from `isFiltered && { … }`.
  if (!isPlain(where)) throw invalidAt('where', 'must be a plain object, with fields for its keys')
  return Object.entries(where).flatMap(([field, given]) =>
    Object.entries(isPlain(given) ? given : { eq: given })
      .filter(([, operand]) => operand !== undefined)
      .map(([operator, operand]): Condition => [field, operator, operand]),
  )
}
