// Filters as SQL, and what they and includes can see at the far end of a relation.
import { reachesNone } from '../../src/access/standing.ts'
import type { Filter } from '../../src/list/filters.ts'
import type { RecordRelation } from '../../src/list/relations.ts'
import { type Test, all, any, toSql } from '../access/predicate.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { filterSql } from './filter.ts'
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
  const each = (filters: readonly Filter[], on: Table = table): Test =>
    all(filters.map((inner) => testOf(session, on, inner)))
  switch (filter.operator) {
    case '_or':
      return any(filter.branches.map((branch) => each(branch)))
    case '_not': {
      const test = each(filter.filters)
      if (typeof test === 'boolean') return !test
      // Only as `not exists` can it be planned as a join.
      const isNeverNull = filter.filters.every(({ operator }) => operator === '_some')
      return isNeverNull ? sql`(not ${test})` : sql`(${test} is not true)`
    }
    case '_some': {
      const { relation } = filter
      const far = farTable(table, relation)
      const readable = readableThrough(session, table, relation)
      if (!readable) return false
      const ends = [sql`id`, column(relation.field)] as const
      const [near, key] = relation.kind === 'children' ? ends : [ends[1], ends[0]]
      const keys = Query.select([key], far.name).where(readable, toSql(each(filter.filters, far)))
      // Only the key shows, so the near end's column means this row's, even in the same table.
      return sql`exists (select from (${keys.toSql()}) _far(_key) where _key = ${near})`
    }
    default:
      return sql`(${filterSql(table.model, filter)})`
  }
}
