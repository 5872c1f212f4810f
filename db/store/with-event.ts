import { hasAssignees } from '../../src/access/rule.ts'
import type { UserId } from '../../src/id.ts'
import { ASSIGNEE } from '../schema/names.ts'
import {
  type Delete,
  type Insert,
  Query,
  type Readiness,
  type Select,
  type Update,
} from '../sql/query.ts'
import { type Sql, identifier, sql } from '../sql/sql.ts'
import type { Table } from './table.ts'

export const EVENTS = sql`typestate.events`

const COLUMNS = [
  sql`id`,
  sql`owner`,
  sql`actor`,
  sql`"recordId"`,
  sql`assignee`,
  sql`type`,
  sql`record`,
]

export type Returned = 'records' | 'ids'

/**
 * Makes a write append one event for each row that it touches, in the same statement, and return
 * those rows, or only their ids. It is the only way that a store gets a write's rows back.
 */
export function withEvent<K extends Insert | Update | Delete, R extends Readiness>(
  write: Query<K, R>,
  table: Table,
  type: string,
  actor: UserId,
  returns: Returned = 'records',
): Query<K, R> {
  const isDelete = write.verb === 'delete'
  // A cascade deletes many rows at once, in an order that is the planner's to choose.
  const subjects = isDelete ? sql`(select * from written order by id) written` : sql`written`
  return write
    .returning(subjectOf(table, isDelete))
    .followedBy(append(subjects, type, actor), [returns === 'ids' ? sql`id` : sql`json`])
}

/** Appends the event of a version that is in no row yet, and returns that record. */
export function eventOnly(
  version: Query<Select>,
  table: Table,
  type: string,
  actor: UserId,
): Query<Insert> {
  const subject = Query.select(subjectOf(table, false), sql`(${version.toSql()}) next`)
  return append(sql`(${subject.toSql()}) written`, type, actor).returning([sql`record`])
}

function subjectOf(table: Table, isDeleted: boolean): Sql[] {
  // A deleted record is nobody's assignment.
  const assignee = hasAssignees(table.model) && !isDeleted ? identifier(ASSIGNEE) : sql`null::uuid`
  return [sql`${table.json} as json`, sql`id`, sql`owner`, sql`${assignee} as assignee`]
}

function append(subjects: Sql, type: string, actor: UserId): Query<Insert> {
  const event = Query.select(
    [
      sql`typestate.next_event_id(owner, assignee)`,
      sql`owner`,
      sql`${actor}::uuid`,
      sql`id`,
      sql`assignee`,
      sql`${type}`,
      sql`json`,
    ],
    subjects,
  )
  return Query.insertFrom(EVENTS, COLUMNS, event)
}
