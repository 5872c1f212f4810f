import type { OpenSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { arrayParameter, sql } from '../sql/sql.ts'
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
    sql`id = any(${arrayParameter(ids)})`,
  )
  const rows = await tx.run(target ? query.where(ownedBy(tx.user)).lock('keep') : query)
  return new Set(rows.map(([id]) => id))
}
