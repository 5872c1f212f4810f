import { tableName } from '../schema/shape.ts'

/** A column's new value, and the rows in which it differs: all of them, without `where`. */
export interface Rewrite {
  readonly column: string
  readonly value: string
  readonly where?: string | undefined
}

/**
 * All of a table's new values in one statement, so that every expression sees the row as it was,
 * whatever the order of the fields. The version moves on, so a client's stale copy cannot overwrite it.
 */
export function rewriteRows(resource: string, rewrites: readonly Rewrite[]): string[] {
  if (!rewrites.length) return []
  const assignments = [
    ...rewrites.map(({ column, value }) => `${column} = ${value}`),
    'version = version + 1',
  ]
  const conditions = new Set(rewrites.map(({ where }) => where))
  const where = conditions.has(undefined) ? '' : `\nwhere ${[...conditions].join(' or ')}`
  return [`update ${tableName(resource)} set\n  ${assignments.join(',\n  ')}${where}`]
}
