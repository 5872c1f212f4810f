import type { Key, KeyPart } from '../../src/resource/model.ts'
import { holds } from '../schema/keys.ts'
import { type Sql, identifier, join, sql } from '../sql/sql.ts'

/**
 * Whether a row has these values for a unique key, in a form that the key's index serves. Under
 * row-level security, a value from another table must be an outer query's, as in a lateral subquery.
 */
export function hasKey(key: Key, valueOf: (part: KeyPart) => Sql): Sql {
  const conditions = key.flatMap((part) => {
    const [name, value] = [identifier(part.name), valueOf(part)]
    const isHeld = holds(part, value)
    if (part.kind !== 'text') return isHeld
    // Two texts can have one hash.
    return part.ignoreCase
      ? [isHeld, sql`typestate.caseless(${name}) = typestate.caseless(${value})`]
      : [isHeld, sql`${name} = ${value}`]
  })
  return join(conditions, ' and ')
}
