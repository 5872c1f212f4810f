// How the rows at the far end of an include are found, for one near row, whose end of it is `NEAR`.
import type { Children } from '../../src/list/include.ts'
import type { ListPlan } from '../../src/list/plan.ts'
import type { RecordRelation } from '../../src/list/relations.ts'
import type { Key } from '../../src/resource/model.ts'
import type { Field } from '../../src/schema/field.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, identifier, sql } from '../sql/sql.ts'
import { inIndexOrder } from './index-order.ts'
import { orderSql } from './keyset.ts'
import { type Matching, matching } from './matching.ts'
import { NEAR, isNear } from './near.ts'
import { ownerOf } from './reach.ts'
import { farTable, readableThrough } from './related.ts'
import { firstRows, listed, ownedByUnseen, shortlist } from './shortlist.ts'
import { type Table, column } from './table.ts'
import type { Readable } from './ways.ts'

/** What to select the parent from, by its resource's name. Nothing if the caller can read none. */
export function parentRow(
  session: ReadSession,
  table: Table,
  relation: RecordRelation,
): Sql | undefined {
  const readable = readableThrough(session, table, relation)
  if (!readable) return undefined
  const far = farTable(table, relation)
  const row = Query.select([sql`*`], far.name)
    .where(readable, isNear(sql`id`))
    .orderBy([sql`id`])
  return named(far, sql`${row.toSql()} offset 0`)
}

/** The same for a page of children and one more, in their order. */
export function childRows(
  session: ReadSession,
  table: Table,
  { relation, plan }: Children,
): Sql | undefined {
  if (!readableThrough(session, table, relation)) return undefined
  const { field } = relation
  const far = farTable(table, relation)
  const match = matching(session, far, plan)
  // An owner whom the statistics do not know would be taken to have one row, which any index finds.
  const readable = match.isShared ? match.scope : ownedByUnseen({ owner: ownerOf(session, far) })
  // As the children's own list would be asked. What picks an index by this does not read its value.
  const ofOneParent: ListPlan = {
    ...plan,
    filters: [...plan.filters, { field, operator: 'eq', value: null }],
  }
  const scan = (...where: Sql[]): Sql =>
    throughIndex(far, field, ofOneParent, match, [readable, ...where])
  const { some } = match
  if (!some || goesThrough(some, field)) return named(far, scan())

  // Whoever reads only a few of the resource must not search each parent's children for them.
  // Nothing in those few depends on the near row, so they are found once for the whole statement.
  const few = sql`_few(_places) as materialized (select ${shortlist(some, ofOneParent, 'all')})`
  const keyed = sql`_keyed(_row, _key) as materialized (select ctid, ${column(field)} from _few, ${listed(some, sql`_places`)})`
  const own = listed(some, sql`array(select _row from _keyed where _key = ${NEAR})`)
  const first = Query.select([sql`${identifier(far.model.name)}.*`], own)
    .where(readable, ...match.conditions)
    .orderBy(orderSql(plan.sort))
    .limit(plan.limit + 1)
  const otherwise = scan(sql`(select _places is null from _few)`)
  return named(far, sql`with ${few}, ${keyed} (${first.toSql()}) union all (${otherwise})`)
}

/** Whether the caller reads children by reading their parent, and so has none to pass over. */
function goesThrough({ ways = [] }: Readable, field: Field): boolean {
  return ways.some((way) => way.by === 'parent' && way.field.name === field.name)
}

function throughIndex(
  far: Table,
  field: Field,
  plan: ListPlan,
  { conditions, lookUp }: Matching,
  where: readonly Sql[],
): Sql {
  const { model } = far
  const { sort, limit } = plan
  const key = column(field)
  // An index without the reference would have the order too, but of every parent's children.
  const hasField = (parts: Key): boolean => parts.some(({ name }) => name === field.name)
  const keys = { unique: model.unique.filter(hasField), indexes: model.indexes.filter(hasField) }
  const indexed = { ...far, model: { ...model, ...keys } }
  const stretches = inIndexOrder(
    indexed,
    plan,
    [sql`${key} = ${NEAR}`, ...where, ...conditions],
    lookUp,
  )
  const rows = stretches
    ? Query.select([sql`*`], stretches)
    : Query.select([sql`ctid, *`], far.name)
        .where(isNear(key), ...where, ...conditions)
        .orderBy([sort[0]?.descending ? sql`${key} desc` : key, ...orderSql(sort)])
  return rows.limit(firstRows(limit + 1)).toSql()
}

function named({ model }: Table, rows: Sql): Sql {
  return sql`(${rows}) ${identifier(model.name)}`
}
