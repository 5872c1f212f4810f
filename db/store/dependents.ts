import type { Owner } from '../../src/access/standing.ts'
import type { OpenSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, arrayParameter, sql } from '../sql/sql.ts'
import { toJson } from '../sql/values.ts'
import { ownedBy, ownerOf } from './reach.ts'
import { type Link, STATE_DATA, type Table, column } from './table.ts'

export const PAGE = 50

export interface Dependent {
  readonly id: string
  /** The bytes that it takes in its table, where it may be compressed. */
  readonly weight: number
}

/** The last dependent read: which of the parents it has, and its place among that one's. */
export interface Bookmark {
  readonly parent: number
  readonly created: string
  readonly id: string
}

const START: Bookmark = {
  parent: 0,
  created: '-infinity',
  id: '00000000-0000-0000-0000-000000000000',
}

/**
 * Locks a page of the records that refer to `parents`. Rows that this transaction has deleted stay
 * in the index, so each page goes on from a bookmark instead of stepping over them again.
 */
export async function lockDependents(
  tx: OpenSession,
  { table, field }: Link,
  parents: readonly string[],
  after: Bookmark = START,
): Promise<{ found: Dependent[]; next: Bookmark | undefined }> {
  const reference = column(field)
  const since = sql`case _parent._place when 1 then ${after.created}::timestamptz else '-infinity' end`
  // A range and an order that only the reference's own index has. Given an equality, the planner
  // would expect every leaf to have as many dependents as the one parent that dominates its table.
  const ofOne = Query.select(
    [sql`id`, sql`created`, sql`${weightOf(table)} as _weight`],
    table.name,
  )
    .where(ownedBy(ownerOf(tx, table)), sql`${reference} <= _parent._id`)
    .where(sql`(${reference}, created, id) > (_parent._id, ${since}, ${after.id}::uuid)`)
    .orderBy([reference, sql`created`, sql`id`])
    .limit(PAGE)
    .lock('remove')
  const rows = await tx.run(
    Query.select(
      [sql`id`, sql`_weight`, sql`_place`, toJson({ kind: 'timestamp' }, sql`created`)],
      sql`${unnested(parents.slice(after.parent))} with ordinality _parent(_id, _place), lateral (${ofOne.toSql()}) found`,
    ).limit(PAGE),
  )
  const [id, , place, created] = rows[PAGE - 1] ?? []
  return {
    found: rows.map(([id, weight]) => ({ id: String(id), weight: Number(weight) })),
    next:
      id && created
        ? { parent: after.parent + Number(place) - 1, created: created.slice(1, -1), id }
        : undefined,
  }
}

/**
 * Picks locked rows by id, at one look-up each. For `id = any(…)` the planner reads all the owner's
 * rows if statistics say that they are few. It takes this list for one row, which nothing beats.
 */
export function isAmong(owner: Owner, table: Table, ids: readonly string[]): Sql {
  const place = Query.select([sql`ctid`], table.name).where(ownedBy(owner), sql`id = _id`)
  const each = sql`${unnested(ids)} _id limit (select ${ids.length}::int)`
  return sql`ctid in (select (${place.toSql()}) from ${each})`
}

/** The planner cannot see how many there are, so one plan serves for every list. */
function unnested(ids: readonly string[]): Sql {
  return sql`unnest((select ${arrayParameter(ids)}::uuid[]))`
}

function weightOf({ model }: Table): Sql {
  return [...model.fields.values(), ...(model.machine ? [STATE_DATA] : [])].reduce(
    (sum, field) => sql`${sum} + coalesce(pg_column_size(${column(field)}), 0)`,
    sql`0::bigint`,
  )
}
