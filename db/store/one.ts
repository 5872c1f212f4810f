// Reaching one record, on conditions that are checked by the statement itself.
import type { UserId } from '../../src/id.ts'
import { Problem } from '../../src/problem.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Row } from '../connection/exchange.ts'
import type { ReadSession, WriteSession } from '../connection/session.ts'
import { type Kind, Query, type Select } from '../sql/query.ts'
import { type Sql, arrayParameter, sql } from '../sql/sql.ts'
import { asDrafted, inTurn } from './drafted.ts'
import { type Stored, load } from './stored.ts'
import { type Table, ownedBy, visibleTo } from './table.ts'

/** The record to write, and the versions that the writer will accept. None given means any. */
export interface Target {
  readonly id: string
  readonly versions?: readonly number[] | undefined
}

export interface Condition {
  readonly holds: Sql
  readonly refusal: () => Problem
}

export async function getRecord(session: ReadSession, table: Table, id: string): Promise<Stored> {
  const [row] = await inTurn(session, (turn) => turn.run(ifVisible(turn, table, id, [table.json])))
  if (!row) throw notFound(table.model, id)
  return load(table.model, row)
}

/** Runs a query on the session user's record. If it finds no row, a second query learns why. */
export async function onRecord(
  session: WriteSession,
  table: Table,
  { id, versions }: Target,
  queryFor: (...where: [Sql, ...Sql[]]) => Query<Kind>,
  more: readonly Condition[] = [],
): Promise<Row> {
  const conditions = [
    isOwner(session.user),
    ...(versions ? [hasVersion(table.model, versions)] : []),
    ...more,
  ]
  const tests = conditions.map(({ holds }) => holds)
  // If every condition holds by the time of the second query, the record changed in between.
  for (let attempt = 0; attempt < 5; attempt++) {
    const [row] = await session.run(queryFor(hasId(id), ...tests))
    if (row) return row
    const [verdicts] = await session.run(ifVisible(session, table, id, tests))
    if (!verdicts) throw notFound(table.model, id)
    const failed = conditions.find((_, index) => verdicts[index] !== 't')
    if (failed) throw failed.refusal()
  }
  throw new Problem('unavailable', `The ${table.model.singular} keeps changing. Try again.`)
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
  return onRecord(
    session,
    table,
    target,
    (...where) => lock.where(...where).lock('change'),
    conditions,
  )
}

function ifVisible(
  session: ReadSession,
  table: Table,
  id: string,
  columns: readonly Sql[],
): Query<Select> {
  return Query.select(columns, asDrafted(session, table, id)).where(
    hasId(id),
    visibleTo(session.user, table),
  )
}

export function hasId(id: string): Sql {
  return sql`id = ${id}`
}

function isOwner(user: UserId): Condition {
  return {
    holds: ownedBy(user),
    refusal: () => new Problem('forbidden', 'Only its owner can change or delete this record.'),
  }
}

function hasVersion(model: Model, versions: readonly number[]): Condition {
  return {
    holds: sql`version = any(${arrayParameter(versions)})`,
    refusal: () => versionMismatch(model),
  }
}

export function versionMismatch({ singular }: Model): Problem {
  const detail = `The ${singular} has changed since you read it. Read it again, then retry.`
  return new Problem('version_mismatch', detail)
}

export function notFound({ singular }: Model, id: string): Problem {
  return new Problem('not_found', `You have no ${singular} with the id ${id}.`)
}
