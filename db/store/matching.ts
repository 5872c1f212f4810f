// Which rows a list is of, as conditions.
import { ruledKindOf } from '../../src/access/rule.ts'
import type { Owner } from '../../src/access/standing.ts'
import type { ListPlan } from '../../src/list/plan.ts'
import { IS_A_USERS } from '../access/policies.ts'
import { type Test, all, toSql } from '../access/predicate.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { type LookUp, afterSql } from './keyset.ts'
import { hasId } from './one.ts'
import { asKnown, ownedBy, ownerOf } from './reach.ts'
import { filtersSql } from './related.ts'
import { candidatesSql, searchSql } from './search.ts'
import { ownedByUnseen } from './shortlist.ts'
import type { Table } from './table.ts'
import { type Readable, asAssignee, readableBy } from './ways.ts'

export interface Matching {
  /** Whether they are a team's or the service's. */
  readonly isShared: boolean
  /** The rows that the caller may list. */
  readonly scope: Sql
  /** How to find them, if they are only some of a team's or the service's. */
  readonly some: Readable | undefined
  /** Past the cursor, if there is one. */
  readonly after: readonly Sql[]
  /** The filters and the search. */
  readonly conditions: readonly Sql[]
  readonly candidates: Sql | undefined
  readonly lookUp: LookUp
}

export function matching(session: ReadSession, table: Table, plan: ListPlan): Matching {
  const { model } = table
  const { filters, search, assigned, sort, after } = plan
  const owner = ownerOf(session, table)
  const some = someOf(session, table, owner, assigned)
  const scope = scopeOf(session, table, owner, assigned, some)
  const lookUp: LookUp = (column, condition) =>
    sql`(${Query.select([column], table.name)
      .where(scope, hasId(String(after?.at(-1)?.value)), condition)
      .toSql()})`
  const conditions = filtersSql(session, table, filters)
  if (search) conditions.push(searchSql(model, search, assigned ? undefined : owner.id))
  return {
    isShared: owner.kind !== 'user',
    scope,
    some,
    after: after ? [afterSql(sort, after, lookUp)] : [],
    conditions,
    candidates: candidatesSql(model, plan, owner),
    lookUp,
  }
}

function someOf(
  { standing }: ReadSession,
  table: Table,
  owner: Owner,
  assigned: boolean,
): Readable | undefined {
  if (owner.kind === 'user' || (standing.isService && !assigned)) return undefined
  const vantage = asKnown(standing, table)
  const readable = readableBy(vantage, table.model, owner)
  if (!assigned) return readable.ways && readable
  const test = all([sql`_assignee = ${vantage.user}`, standing.isService ?? readable.test])
  return {
    ...readable,
    test,
    ways: [asAssignee(vantage, unjudged(standing.isService ?? readable.test))],
  }
}

function scopeOf(
  session: ReadSession,
  table: Table,
  owner: Owner,
  assigned: boolean,
  some: Readable | undefined,
): Sql {
  if (owner.kind !== 'user')
    return toSql(all([ownedByUnseen({ owner }), unjudged(some?.test ?? true)]))
  if (!assigned) return ownedBy(owner)
  const isAssigned = sql`_assignee = ${session.user || null}`
  return ruledKindOf(table.model) ? sql`${isAssigned} and ${IS_A_USERS}` : isAssigned
}

/** The planner takes this to hold of half the rows. Whoever has no shortlist may read many. */
function unjudged(test: Test): Test {
  return typeof test === 'boolean' ? test : sql`coalesce(${test}, false)`
}
