import { type Sql, sql } from '../sql/sql.ts'

export const CASELESS = '_caseless'

export function hiddenColumn(kind: string, name: string): string {
  return `${kind}.${name}`
}

export function caselessHash(text: Sql): Sql {
  return sql`md5(typestate.caseless(${text}))`
}
