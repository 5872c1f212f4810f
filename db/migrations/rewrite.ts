import { tableName } from '../schema/names.ts'
import { quoteLiteral, sql } from '../sql/sql.ts'
import { toJson, typeOf } from '../sql/values.ts'
import type { FieldSnapshot } from './snapshot.ts'

/** A column's new value, and the rows in which it differs: all of them, without `where`. */
export interface Rewrite {
  readonly column: string
  readonly value: string
  readonly where?: string | undefined
}

/** The same for the events and replays that hold a record: a key, and its value as jsonb. */
export interface CopyRewrite {
  readonly key: string
  readonly json: string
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

/** Comes before `rewriteRows`, while the `secrets` that it reads from the rows are as they were. */
export function rewriteCopies(
  resource: string,
  rewrites: readonly CopyRewrite[],
  secrets: readonly string[],
): string[] {
  if (!rewrites.length) return []
  const changes = rewrites.map(({ key, json }) => `  [${quoteLiteral(key)}, ${dollarQuoted(json)}]`)
  const rest = secrets.length ? `, secrets => array[${secrets.map(quoteLiteral).join(', ')}]` : ''
  return [
    `call typestate.rewrite_copies(${quoteLiteral(resource)}, array[\n${changes.join(',\n')}\n]${rest})`,
  ]
}

export function dollarQuoted(text: string): string {
  let tag = '$$'
  while (`${text}$`.includes(tag)) tag = `$_${tag.slice(1)}`
  return tag + text + tag
}

/** Casts an expression to the field's type, then writes it as the API would. */
export function asJsonb(field: FieldSnapshot, expression: string): string {
  const typed = sql`(EXPRESSION)::${typeOf(field)}`
  const isSpecial = field.kind === 'decimal' || field.kind === 'timestamp'
  const json = isSpecial ? sql`(${toJson(field, typed)})::jsonb` : sql`to_jsonb(${typed})`
  // `Sql` has no way in for raw text, on purpose. Here the text is the developer's own, bound for a file.
  return json.compile().text.replaceAll('EXPRESSION', () => expression)
}
