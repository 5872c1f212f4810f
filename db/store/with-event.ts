import type { UserId } from '../../src/id.ts'
import { hasAssignees } from '../../src/resource/model.ts'
import { ASSIGNEE } from '../schema/shape.ts'
import { type Delete, type Insert, Query, type Readiness, type Update } from '../sql/query.ts'
import { identifier, sql } from '../sql/sql.ts'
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

/**
 * Makes a write append one event for each row that it touches, in the same statement, and return
 * those rows. It is the only way that a store gets a write's rows back.
 */
export function withEvent<K extends Insert | Update | Delete, R extends Readiness>(
  write: Query<K, R>,
  table: Table,
  type: string,
  actor: UserId,
): Query<K, R> {
  // A deleted record is nobody's assignment.
  const assignee =
    hasAssignees(table.model) && write.verb !== 'delete' ? identifier(ASSIGNEE) : sql`null::uuid`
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
    sql`written`,
  )
  return write
    .returning([sql`${table.json} as json`, sql`id`, sql`owner`, sql`${assignee} as assignee`])
    .followedBy(Query.insertFrom(EVENTS, COLUMNS, event), [sql`json`])
}
