import type { Change } from '../../src/resource/model.ts'
import type { Row } from '../connection/exchange.ts'
import type { OpenSession, WriteSession } from '../connection/session.ts'
import { withEvent } from './with-event.ts'
import { type Delete, Query } from '../sql/query.ts'
import { arrayParameter, sql } from '../sql/sql.ts'
import { beforeCommit, hasHooks, lockParents } from './before-commit.ts'
import { type Target, onRecord } from './one.ts'
import { load } from './stored.ts'
import { type Table, column, ownedBy } from './table.ts'

/** Small, because each record comes back whole, and may be large. */
const CASCADE_BATCH = 50

export async function deleteRecord(
  session: WriteSession,
  table: Table,
  target: Target,
): Promise<void> {
  const remove = deletion(session, table)
  if (!table.dependents.length && !hasHooks(table.model, 'delete')) {
    return void (await onRecord(session, table, target, remove))
  }
  await session.atomically(async (tx) => {
    const removeItself = async (which: Target): Promise<void> =>
      afterDelete(tx, table, await onRecord(tx, table, which, remove), { actor: tx.actor })
    await lockParents(tx, table, 'delete', target.id)
    if (!table.dependents.length) return removeItself(target)
    // While the record is locked, nothing new can come to refer to it.
    await onRecord(tx, table, target, Query.select([sql`1`], table.name).lock('remove'))
    await tx.deferringReferences(async () => {
      await deleteDependents(tx, table, [target.id], [target.id])
      // A hook in the cascade may have moved the version on, and the lock has already checked it.
      await removeItself({ id: target.id })
    })
  })
}

/** Depth first. `ancestors` are on their way out already, so a cycle of references ends. */
async function deleteDependents(
  tx: OpenSession,
  parent: Table,
  parentIds: readonly string[],
  ancestors: readonly string[],
): Promise<void> {
  const mine = ownedBy(tx.user)
  for (const { table, field } of parent.dependents) {
    const batch = Query.select([sql`id`], table.name)
      .where(mine, sql`${column(field)} = any(${arrayParameter(parentIds)})`)
      .where(sql`id <> all(${arrayParameter(ancestors)})`)
      .limit(CASCADE_BATCH)
      .lock('remove')
    for (let rows = await tx.run(batch); rows.length; rows = await tx.run(batch)) {
      const ids = rows.map(([id]) => String(id))
      await deleteDependents(tx, table, ids, [...ancestors, ...ids])
      const remove = deletion(tx, table).where(mine, sql`id = any(${arrayParameter(ids)})`)
      for (const row of await tx.run(remove)) {
        await afterDelete(tx, table, row, { actor: tx.actor, cascadedFrom: parent.model.name })
      }
    }
  }
}

function deletion({ actor }: WriteSession, table: Table): Query<Delete, 'needs a where'> {
  return withEvent(Query.delete(table.name), table, table.events.deleted, actor)
}

// Only a hook looks at the record, so without one even a row that fits no state can be deleted.
async function afterDelete(tx: OpenSession, table: Table, row: Row, change: Change): Promise<void> {
  if (!hasHooks(table.model, 'delete')) return
  load(table.model, row) // Reports an unfit row as what it is, and not as a bad request.
  await beforeCommit(tx, table, 'delete', row, change)
}
