import { type OpenSession, type WriteSession, isOpen } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { arrayParameter, sql } from '../sql/sql.ts'
import type { ColumnValues } from '../sql/values.ts'
import { unknownReference } from './constraints.ts'
import { type Table, ownedBy } from './table.ts'

/** Those of `ids` that are users, or the session user's records of `resource`. They stay until it commits. */
export async function existingIds(
  tx: OpenSession,
  from: Table,
  resource: string,
  ids: readonly unknown[],
): Promise<Set<unknown>> {
  const target = from.all.get(resource)
  const query = Query.select([sql`id`], target?.name ?? sql`typestate.users`).where(
    sql`id = any(${arrayParameter([...new Set(ids)])})`,
  )
  const rows = await tx.run(target ? query.where(ownedBy(tx.user)).lock('keep') : query)
  return new Set(rows.map(([id]) => id))
}

export async function checkReferences(
  tx: OpenSession,
  from: Table,
  values: ColumnValues,
): Promise<void> {
  for (const [{ name, reference }, id] of values) {
    if (!reference || typeof id !== 'string') continue
    const found = await existingIds(tx, from, reference.resource, [id])
    if (!found.size) throw unknownReference(name, reference.resource)
  }
}

/**
 * In a cascade the foreign keys wait for its end. They would then blame the delete, with a 409,
 * for what a hook wrote. So there a write has its references looked up first.
 */
export function needsReferencesChecked(session: WriteSession): session is OpenSession {
  return isOpen(session) && session.defersReferences()
}
