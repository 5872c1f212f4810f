// What happens between a write and its commit: the record is checked, and its hooks run.
import { invalid } from '../../src/problem.ts'
import { type Change, type Model, statesOf } from '../../src/resource/model.ts'
import type { Row } from '../connection/exchange.ts'
import type { OpenSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { sql } from '../sql/sql.ts'
import { hasId } from './one.ts'
import { Stored, tryLoad } from './stored.ts'
import { type Table, column, ownedBy } from './table.ts'

export function hasHooks({ hooks }: Model, operation: string): boolean {
  return hooks.some((hook) => hook.operation === operation)
}

/** Whether a write can still be refused once its statement has run, and so cannot commit at once. */
export function hasWorkBeforeCommit(model: Model, operation: string): boolean {
  return hasHooks(model, operation) || statesOf(model).some((state) => state.validate)
}

export async function beforeCommit(
  session: OpenSession,
  table: Table,
  operation: string | undefined,
  row: Row,
  change: Change,
): Promise<Stored> {
  const stored = tryLoad(table.model, row)
  if (!(stored instanceof Stored)) throw invalid([{ pointer: '', detail: stored.reason }])
  for (const hook of table.model.hooks) {
    if (hook.operation !== operation) continue
    await table.grant(session, hook.needs, (tx) =>
      hook.run(tx, structuredClone(stored.record), change),
    )
  }
  return stored
}

/**
 * A hook often writes to what its record refers to, and a cascade goes the other way. Locking the
 * parents first puts both in one order, so they queue instead of deadlocking.
 */
export async function lockParents(
  session: OpenSession,
  table: Table,
  operation: string,
  id: string,
): Promise<void> {
  if (!hasHooks(table.model, operation)) return
  const mine = ownedBy(session.user)
  for (const { table: parent, field } of table.parents) {
    const parentId = Query.select([column(field)], table.name).where(mine, hasId(id))
    await session.run(
      Query.select([sql`1`], parent.name)
        .where(mine, sql`id = (${parentId.toSql()})`)
        .lock('keep'),
    )
  }
}
