// What a delete and its cascade share.
import type { Change } from '../../src/resource/model.ts'
import type { Row } from '../connection/exchange.ts'
import type { OpenSession, WriteSession } from '../connection/session.ts'
import { type Delete, Query } from '../sql/query.ts'
import { beforeCommit, hasHooks } from './before-commit.ts'
import { load } from './stored.ts'
import type { Table } from './table.ts'
import { withEvent } from './with-event.ts'

/** Only a hook looks at the record, so without one even a row that fits no state can be deleted. */
export function removal(session: WriteSession, table: Table): Query<Delete, 'needs a where'> {
  const returns = hasHooks(table.model, 'delete') ? 'records' : 'ids'
  return withEvent(Query.delete(table.name), table, { operation: 'delete' }, session, returns)
}

export async function afterRemoval(
  tx: OpenSession,
  table: Table,
  row: Row,
  change: Change,
): Promise<void> {
  if (!hasHooks(table.model, 'delete')) return
  load(table.model, row) // Reports an unfit row as what it is, and not as a bad request.
  await beforeCommit(tx, table, 'delete', row, change)
}
