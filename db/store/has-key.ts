import type { Key, KeyPart } from '../../src/resource/model.ts'
import { CASELESS, caselessHash, hiddenColumn } from '../schema/keys.ts'
import { type Sql, identifier, join, sql } from '../sql/sql.ts'

/**
 * Whether a row has these values for a unique key, in a form that the key's index serves. Under
 * row-level security, a value from another table must be an outer query's, as in a lateral subquery.
 */
export function hasKey(key: Key, valueOf: (part: KeyPart) => Sql): Sql {
  const conditions = key.map((part) => {
    const [name, value] = [identifier(part.name), valueOf(part)]
    if (part.ignoreCase) {
      return sql`${identifier(hiddenColumn(CASELESS, part.name))} = ${caselessHash(value)} and typestate.caseless(${name}) = typestate.caseless(${value})`
    }
    return part.kind === 'text'
      ? sql`md5(${name}) = md5(${value}) and ${name} = ${value}`
      : sql`${name} = ${value}`
  })
  return join(conditions, ' and ')
}
