// Filters as SQL, and what they and includes can see at the far end of a relation.
import { reachesNone } from '../../src/access/standing.ts'
import type { Filter, RelationFilter } from '../../src/list/filters.ts'
import type { RecordRelation } from '../../src/list/relations.ts'
import { type Test, all, any, toSql } from '../access/predicate.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { filterSql } from './filter.ts'
import { isNear, withNear } from './near.ts'
import { ownedBy, ownerOf, visibleTo } from './reach.ts'
import { type Table, column } from './table.ts'

export function farTable(table: Table, { model }: RecordRelation): Table {
  const far = table.all.get(model.name)
  if (!far) throw new TypeError(`${model.name} has no table.`)
  return far
}

/** A parent is what a get would give, and children are what a list would. */
export function readableThrough(
  session: ReadSession,
  table: Table,
  relation: RecordRelation,
): Sql | false {
  const far = farTable(table, relation)
  if (reachesNone(session.standing, far.model, far.isOpen)) return false
  const owner = ownerOf(session, far)
  const isOwnOnly = relation.kind === 'children' && owner.kind === 'user'
  return isOwnOnly ? ownedBy(owner) : visibleTo(session, far, owner)
}

/** A condition for each filter. One that meets a missing value may give null, which counts as false. */
export function filtersSql(session: ReadSession, table: Table, filters: readonly Filter[]): Sql[] {
  return filters.map((filter) => toSql(testOf(session, table, filter)))
}

function testOf(session: ReadSession, table: Table, filter: Filter): Test {
  const each = (filters: readonly Filter[]): Test =>
    all(filters.map((inner) => testOf(session, table, inner)))
  switch (filter.operator) {
    case '_or':
      return any(filter.branches.map((branch) => each(branch)))
    case '_not': {
      const test = each(filter.filters)
      return typeof test === 'boolean' ? !test : sql`(${test} is not true)`
    }
    case '_some':
      return hasSome(session, table, filter)
    default:
      return sql`(${filterSql(table.model, filter)})`
  }
}

/** So many matches at the far end are gathered. If there are more, the rest are looked up row by row. */
const FEW = 1000

/**
 * It is never a join. The planner takes an owner whom it does not know to have one row, and would read
 * each far end again for every row of the one before. Here no row is tested more than twice.
 */
function hasSome(session: ReadSession, table: Table, { relation, filters }: RelationFilter): Test {
  const readable = readableThrough(session, table, relation)
  if (!readable) return false
  const far = farTable(table, relation)
  const ends = [sql`id`, column(relation.field)] as const
  const [near, key] = relation.kind === 'children' ? ends : [ends[1], ends[0]]
  const keys = Query.select([sql`${key} as _key`], far.name).where(
    readable,
    sql`${key} is not null`,
    ...filtersSql(session, far, filters),
  )
  // The planner takes any array to be short, and so to be worth a hash table.
  const isAmong = (rows: Sql, otherwise: Sql): Sql =>
    sql`coalesce(${near} in (select unnest(array(${rows}))), ${otherwise})`
  if (filters.some(goesFurther)) return isAmong(keys.toSql(), sql`false`)
  // A null among them turns `in`'s no into a maybe.
  const few = sql`select case when row_number() over () <= ${FEW} then _key end from (${keys.limit(FEW + 1).toSql()}) _few`
  const lookUp = keys.where(isNear(key)).orderBy([key])
  return isAmong(few, withNear(near, sql`exists (${lookUp.toSql()} offset 0)`))
}

function goesFurther(filter: Filter): boolean {
  if (filter.operator === '_or') return filter.branches.flat().some(goesFurther)
  return filter.operator === '_not' ? filter.filters.some(goesFurther) : filter.operator === '_some'
}
