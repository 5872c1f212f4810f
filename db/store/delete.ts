import { asTheService, pastPolicies } from '../../src/access/standing.ts'
import type { Row } from '../connection/exchange.ts'
import { type WriteSession, isOpen } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { sql } from '../sql/sql.ts'
import { hasHooks } from './before-commit.ts'
import { cascade } from './cascade.ts'
import { stateAllows } from './conditions.ts'
import { lockParents } from './lock-parents.ts'
import { type Target, type Terms, onRecord } from './one.ts'
import { ownerOf } from './reach.ts'
import { afterRemoval, removal } from './removal.ts'
import type { Table } from './table.ts'

export async function deleteRecord(
  session: WriteSession,
  table: Table,
  target: Target,
): Promise<void> {
  const terms: Terms = { operation: 'delete', conditions: stateAllows(table.model, 'deletable') }
  const remove = (from: WriteSession): Promise<Row> =>
    onRecord(from, table, target, (...where) => removal(from, table).where(...where), terms)
  if (!isOpen(session) && !table.dependents.length && !hasHooks(table.model, 'delete')) {
    return void (await remove(session))
  }
  await session.atomically(async (tx) => {
    await lockParents(tx, table, 'delete', target.id)
    await tx.saveDrafts(({ id }) => id === target.id)
    if (!table.dependents.length)
      return afterRemoval(tx, table, await remove(tx), { actor: tx.actor })
    // While the record is locked, nobody else can come to refer to it.
    const lock = Query.select([sql`1`], table.name).lock('remove')
    const locker = tx.as(pastPolicies(tx.standing))
    await onRecord(locker, table, target, (...where) => lock.where(...where), terms)
    await cascade(tx.as(asTheService(tx.standing, ownerOf(tx, table))), table, target.id)
  })
}
