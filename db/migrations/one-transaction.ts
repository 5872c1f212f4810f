// "Nothing was changed" is true only while no file ends the transaction that they all run in.
import { SetupError } from '../../src/setup-error.ts'
import type { Maintenance } from '../schema/maintenance.ts'
import type { Migration } from './migration.ts'
import { tokensOf } from './tokens.ts'

const ENDS = /^(commit|end|abort|prepare transaction$|rollback(?! (work |transaction )?to\b))(?!\S)/

/** The first statement that would end a transaction, as far as its keywords go. */
export function findTransactionEnd(sql: string): string | undefined {
  let isInBody = false
  for (const words of statementsOf(sql)) {
    // CASE has an END too, but never at the start of a statement.
    if (isInBody) isInBody = words[0] !== 'end'
    else if (opensBody(words)) isInBody = true
    else if (ENDS.test(words.join(' '))) return words.join(' ').toUpperCase()
  }
  return undefined
}

function opensBody(words: readonly string[]): boolean {
  return words[0] === 'create' && words.at(-2) === 'begin' && words.at(-1) === 'atomic'
}

/** The words of each statement. BEGIN ATOMIC closes one, as the function's own come next. */
function* statementsOf(sql: string): Generator<string[]> {
  let words: string[] = []
  for (const { kind, text } of tokensOf(sql)) {
    if (kind === 'word') words.push(text.toLowerCase())
    if (text !== ';' && !opensBody(words)) continue
    yield words
    words = []
  }
  yield words
}

export function refuseTransactionEnd({ name, sql, checksum }: Migration): void {
  const statement = findTransactionEnd(sql)
  if (!statement) return
  throw new SetupError(
    `${name} ends its own transaction with ${statement}. Remove that: migrations all run in one. ` +
      `If another database has had the file as it is, also add the line\n-- replaces ${checksum}`,
  )
}

/**
 * Runs a file so that a commit which the scan missed fails instead: a held cursor is read to its end
 * when its transaction commits, and this one cannot be. After a rollback, there is none to close.
 */
export async function runUncommitted(query: Maintenance, sql: string): Promise<void> {
  await query(`declare typestate_guard cursor with hold for
    select current_setting('A migration may not end its transaction' || left(random()::text, 0))`)
  await query(sql)
  await query('close typestate_guard')
}
