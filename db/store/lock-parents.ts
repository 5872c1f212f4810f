// Writes and cascades both lock from the top down, so that they queue instead of deadlocking.
import { grantsOf } from '../../src/access/across.ts'
import { type Grant, ruleOf } from '../../src/access/rule.ts'
import { type Owner, asTheService } from '../../src/access/standing.ts'
import { inGroups, rowsReferredTo, toSql } from '../access/predicate.ts'
import type { OpenSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { sql } from '../sql/sql.ts'
import { hasHooks } from './before-commit.ts'
import { hasId } from './one.ts'
import { ownedBy, ownerOf, ownerOfParent, permits } from './reach.ts'
import { type Table, column } from './table.ts'

/** A hook often writes to what its record refers to, so that is locked before the record is. */
export async function lockParents(
  caller: OpenSession,
  table: Table,
  operation: string,
  id: string,
  owner: Owner = ownerOf(caller, table),
): Promise<void> {
  if (!hasHooks(table.model, operation)) return
  await lockGrandparents(caller, table, id, owner)
  const service = caller.as(asTheService(caller.standing, owner))
  for (const { table: parent, field } of table.parents) {
    const parentId = Query.select([column(field)], table.name).where(ownedBy(owner), hasId(id))
    await service.run(
      Query.select([sql`1`], parent.name)
        .where(ownedBy(ownerOfParent(owner, parent)), sql`id = (${parentId.toSql()})`)
        .lock('keep'),
    )
  }
}

/** Asking a rule locks all that it goes through, so one that goes past a parent is asked first. */
async function lockGrandparents(
  caller: OpenSession,
  table: Table,
  id: string,
  owner: Owner,
): Promise<void> {
  if (owner.kind === 'user' || caller.standing.isService) return
  const { models, model } = table
  const goesFurther = (grant: Grant): boolean => {
    if (grant.kind !== 'through') return false
    const parent = rowsReferredTo(models, { model, owner: owner.kind }, grant.field)
    return ruleOf(parent.model, parent.owner, 'update').some(({ kind }) => kind === 'through')
  }
  const questions = inGroups(grantsOf(model).filter(goesFurther)).map(({ grants }) =>
    toSql(permits(caller, table, owner, grants)),
  )
  if (!questions.length) return
  await caller.run(Query.select(questions, table.name).where(ownedBy(owner), hasId(id)))
}
