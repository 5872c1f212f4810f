// Values that a definition's own code returns: the result of an `apply`, or of a `set`.
import { Problem } from '../problem.ts'
import { checker } from './check.ts'
import type { FieldMap } from './field.ts'
import { type Rules, type Values, parseValues } from './input.ts'
import { outlineOf } from './outline.ts'

/**
 * Checks what `source` returned, and decides whose fault a misfit is. Input that is valid by itself
 * can still overfill a list or pass a maximum, and that stays the caller's 400. But no input explains
 * a wrong key or a wrong kind of value.
 */
export function parseReturned(
  source: string,
  fields: FieldMap,
  returned: unknown,
  rules: Rules = {},
): Values {
  try {
    return parseValues(fields, returned, rules)
  } catch (error) {
    const mistake = error instanceof Problem && findMistake(fields, returned, rules)
    if (!mistake) throw error
    throw new TypeError(`${source} returned what the definition does not allow: ${mistake}`, {
      cause: error,
    })
  }
}

function findMistake(fields: FieldMap, returned: unknown, rules: Rules): string | undefined {
  try {
    parseValues(fields, returned, {
      ...rules,
      parse: ({ schema, name }, value, faults) => {
        const found = checker(outlineOf(schema))(value, name)
        if (found) faults.push(found)
      },
    })
    return undefined
  } catch (error) {
    if (error instanceof Problem) return error.message
    throw error
  }
}
