// Reaching one record, on conditions that are checked by the statement itself.
import { ruledKindOf } from '../../src/access/rule.ts'
import { Problem } from '../../src/problem.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Row } from '../connection/exchange.ts'
import type { ReadSession, WriteSession } from '../connection/session.ts'
import { type Kind, Query } from '../sql/query.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { type Condition, hasVersion, mayWrite, onConditions } from './conditions.ts'
import { asDrafted, inTurn } from './drafted.ts'
import { visibleTo } from './reach.ts'
import { type Stored, load } from './stored.ts'
import type { Table } from './table.ts'

/** The record to write, and the versions that the writer will accept. None given means any. */
export interface Target {
  readonly id: string
  readonly versions?: readonly number[] | undefined
}

/** Whose rule a write is under, and what else it depends on. */
export interface Terms {
  readonly operation: 'update' | 'delete'
  readonly conditions?: readonly Condition[] | undefined
}

export async function getRecord(session: ReadSession, table: Table, id: string): Promise<Stored> {
  return load(table.model, await inTurn(session, (turn) => read(turn, table, id, [table.json])))
}

/** Runs a query on a record that the caller may write. If it finds no row, a second query learns why. */
export function onRecord(
  session: WriteSession,
  table: Table,
  { id, versions }: Target,
  queryFor: (...where: [Sql, ...Sql[]]) => Query<Kind>,
  { operation, conditions = [] }: Terms,
): Promise<Row> {
  const { model } = table
  return onConditions(
    model,
    [
      mayWrite(session, table, operation),
      ...(versions ? [hasVersion(model, versions)] : []),
      ...conditions,
    ],
    (tests) => session.run(queryFor(hasId(id), ...tests)),
    (tests) => read(session, table, id, tests),
  )
}

/** Holds the record as it is until the commit, and returns its JSON and any `columns`. */
export function lockRecord(
  session: WriteSession,
  table: Table,
  target: Target,
  columns: readonly Sql[] = [],
  conditions: readonly Condition[] = [],
): Promise<Row> {
  const lock = Query.select([table.json, ...columns], asDrafted(session, table, target.id))
  return onRecord(session, table, target, (...where) => lock.where(...where).lock('change'), {
    operation: 'update',
    conditions,
  })
}

async function read(
  session: ReadSession,
  table: Table,
  id: string,
  columns: readonly Sql[],
): Promise<Row> {
  const [row] = await session.run(
    Query.select(columns, asDrafted(session, table, id)).where(
      hasId(id),
      visibleTo(session, table),
    ),
  )
  if (!row) throw notFound(table.model, id)
  return row
}

export function hasId(id: string): Sql {
  return sql`id = ${id}`
}

export function notFound(model: Model, id: string): Problem {
  return noneWith(model, `the id ${id}`)
}

export function noneWith(model: Model, what: string): Problem {
  const missing = ruledKindOf(model) ? 'You can read no' : 'You have no'
  return new Problem('not_found', `${missing} ${model.singular} with ${what}.`)
}
