// SQL cannot test a JSON Schema. So a migration names, in a comment, the values that it only hopes
// are right, and they are read and checked before it commits.
import { checker } from '../../src/schema/check.ts'
import { complete } from '../../src/schema/complete.ts'
import type { JsonSchema } from '../../src/schema/json-schema.ts'
import { inBatches } from '../schema/batches.ts'
import type { Maintenance } from '../schema/maintenance.ts'
import type { FieldSnapshot } from './snapshot.ts'
import { tokensOf } from './tokens.ts'

// Not `.`, which stops at the line separators of Unicode that a pattern or a choice may hold.
const DIRECTIVE = /(?<![^\n])-- verify (\S+): ([^\n]+)\n-- +fits ([^\n]+)/g

/** `select` gives each row's `id`, and its `value` as JSON text. */
export function verifying(path: string, { schema }: FieldSnapshot, select: string): string {
  return `-- verify ${path}: ${select}\n--   fits ${JSON.stringify(schema)}`
}

export async function verify(query: Maintenance, migration: string): Promise<void> {
  // A file of one's own may be many megabytes of rows.
  if (!migration.includes('-- verify ')) return
  const outsideStrings = Array.from(tokensOf(migration), ({ kind, text }) =>
    kind === 'string' ? "''" : text,
  ).join('')
  for (const [, path = '', select = '', schema = ''] of outsideStrings.matchAll(DIRECTIVE)) {
    const rules = JSON.parse(schema) as JsonSchema
    const check = checker(rules)
    for await (const rows of inBatches<{ id: string; value: string | null }>(query, select)) {
      for (const { id, value } of rows) {
        if (value === null || value === 'null') continue
        const parsed: unknown = JSON.parse(value)
        const completed = complete(rules, parsed)
        const detail = check(completed, path)?.detail
        if (detail) throw new Error(`In the row ${id}, ${detail}`)
        // A read does not fill in nested defaults.
        if (completed !== parsed) throw new Error(`In the row ${id}, \`${path}\` lacks a key.`)
      }
    }
  }
}
