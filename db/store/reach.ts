// Which of a table's rows a session reaches. The policies would do without this: it is there for the
// planner, for saying why a write is refused, and as a second lock.
import { kindReached } from '../../src/access/across.ts'
import { type Rule, ruleOf, ruledKindOf } from '../../src/access/rule.ts'
import { type Owner, type Standing, THE_SERVICE, ownerFor } from '../../src/access/standing.ts'
import { IS_A_USERS } from '../access/policies.ts'
import { type Test, type Vantage, admits, all, callerIsAny, toSql } from '../access/predicate.ts'
import { type Sql, sql } from '../sql/sql.ts'
import type { Table } from './table.ts'

interface Acting {
  readonly standing: Standing
}

/** Whose records the session means. It throws if they may have none of them. */
export function ownerOf({ standing }: Acting, table: Table): Owner {
  return ownerFor(standing, table.model, table.isOpen)
}

/** The owner of a record that one of `owner`'s refers to. */
export function ownerOfParent(owner: Owner, parent: Table): Owner {
  return kindReached(parent.model, owner.kind) === owner.kind ? owner : THE_SERVICE
}

export function ownedBy({ id }: Pick<Owner, 'id'>): Sql {
  return sql`owner = ${id}`
}

/** With the caller's titles worked in, so that what is left of a rule can be found by an index. */
export function asKnown({ user, titles = [], vouched = [] }: Standing, { models }: Table): Vantage {
  return {
    models,
    user: sql`${user || null}::uuid`,
    isAny: (wanted) => wanted.some((title) => titles.includes(title) || vouched.includes(title)),
  }
}

/** With the titles left for PostgreSQL to tell, so that the answer is the one that the policies give. */
function asItStands({ user }: Standing, { models }: Table): Vantage {
  return { models, user: sql`${user || null}::uuid`, isAny: callerIsAny }
}

/** The rows that the session may read. A user's are their own, and those assigned to them. */
export function visibleTo(session: Acting, table: Table, owner = ownerOf(session, table)): Sql {
  const { standing } = session
  const { model } = table
  const rows = { model, owner: owner.kind }
  const rule = ruleOf(model, owner.kind, 'read')
  if (owner.kind === 'user' && rule.length === 1) return sql`owner = ${standing.user || null}`
  const vantage = (standing.pastPolicies ? asItStands : asKnown)(standing, table)
  if (owner.kind === 'user') {
    const isMine = admits(vantage, rows, rule, 'read')
    return toSql(all([isMine, !ruledKindOf(model) || IS_A_USERS]))
  }
  return toSql(all([ownedBy(owner), standing.isService ?? admits(vantage, rows, rule, 'read')]))
}

/** What is left of the rule for a write, by the titles that the caller is known to have. */
export function permitsAsKnown(
  session: Acting,
  table: Table,
  operation: 'create' | 'update',
): Test {
  const rows = { model: table.model, owner: ownerOf(session, table).kind }
  const rule = ruleOf(rows.model, rows.owner, operation)
  return admits(asKnown(session.standing, table), rows, rule, operation)
}

/** Whether a rule for a write admits the caller to one of `owner`'s rows. */
export function permits(session: Acting, table: Table, owner: Owner, rule: Rule): Test {
  const { standing } = session
  return admits(
    asItStands(standing, table),
    { model: table.model, owner: owner.kind },
    rule,
    'update',
  )
}
