import { type Rule, exceptionsOf, ruleOf } from '../../src/access/rule.ts'
import type { Owner } from '../../src/access/standing.ts'
import type { MachineAction } from '../../src/resource/model.ts'
import { type Test, admits, all, any, callerIsAny, toSql } from '../access/predicate.ts'
import type { ReadSession } from '../connection/session.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { asKnown, ownedBy } from './reach.ts'
import type { Table } from './table.ts'

/** Whether an action's rules admit the caller, whatever the record's state. Asking locks no parent. */
export function mayTake(
  { standing, user }: Pick<ReadSession, 'standing' | 'user'>,
  table: Table,
  owner: Pick<Owner, 'kind'>,
  { name }: MachineAction,
  purpose: 'taking' | 'asking',
): Sql {
  const { model } = table
  if (standing.isService && owner.kind !== 'user') return sql`true`
  // Whoever only asks is under the policies, and needs no more of a parent than they do.
  const vantage = {
    ...asKnown(standing, table),
    isAny: callerIsAny,
    inPolicy: purpose === 'asking',
  }
  const holds = (rule: Rule): Test => admits(vantage, { model, owner: owner.kind }, rule, 'update')
  const excepted = holds(exceptionsOf(model, owner.kind, name))
  const admitted = holds(ruleOf(model, owner.kind, name))
  return toSql(
    any([
      standing.isService === true && ownedBy({ id: user }),
      all([admitted, excepted === false || sql`(${toSql(excepted)}) is not true`]),
    ]),
  )
}
