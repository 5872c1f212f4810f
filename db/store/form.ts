import { type SortKey, anchorsOf, encodeCursor } from '../../src/list/cursor.ts'
import type { View } from '../../src/list/include.ts'
import type { Page } from '../../src/list/options.ts'
import { type InvalidRecord, invalidRecord } from '../../src/machine/rehydrate.ts'
import type { Problem } from '../../src/problem.ts'
import type { Stored } from './stored.ts'
import type { Table } from './table.ts'

/** How the text that PostgreSQL gave for a row becomes a record. */
export interface Form {
  /** It holds at least what a cursor needs. */
  readonly unchecked: (text: string) => Stored
  /** A record that fits no state goes to `invalid` instead, and so does such a parent of it. */
  readonly load: (text: string, invalid: InvalidRecord[]) => Stored | undefined
}

export function toPage(
  form: Form,
  sort: readonly SortKey[],
  texts: readonly string[],
  more: boolean,
): Page<Stored> {
  const last = more ? texts.at(-1) : undefined
  const next = last ? encodeCursor(anchorsOf(form.unchecked(last).record, sort), sort) : null
  const items: Stored[] = []
  const invalid: InvalidRecord[] = []
  for (const text of texts) {
    const stored = form.load(text, invalid)
    if (stored) items.push(stored)
  }
  if (!invalid.length) return { items, next }
  // Many records can have the same parent.
  return { items, next, invalid: [...new Map(invalid.map((each) => [each.id, each])).values()] }
}

/** For a read with no page to report it in. With includes it may be a parent, of another resource. */
export function unfit({ model }: Table, view: View | undefined, invalid: InvalidRecord): Problem {
  return invalidRecord(view?.includes ? { ...model, singular: 'record' } : model, invalid)
}

/** The records are JSON already, so they are spliced in and not parsed. */
export function pageJson({ items, ...rest }: Page<Stored>): string {
  return `{"items":[${items.map(({ json }) => json).join()}],${JSON.stringify(rest).slice(1)}`
}
