import { hasAssignees, ruledKindOf } from '../../src/access/rule.ts'
import { readersOnWrite } from '../access/readers.ts'
import type { WriteSession } from '../connection/session.ts'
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
import { ownerOf } from './reach.ts'
import type { Table } from './table.ts'
import { type Occasion, jobSequels } from './with-jobs.ts'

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
const READERS = sql`readers`

export type Returned = 'records' | 'ids'

/**
 * Makes a write append one event for each row that it touches, and its jobs, in the same statement, and return
 * those rows, or only their ids. It is the only way that a store gets a write's rows back.
 */
export function withEvent<K extends Insert | Update | Delete, R extends Readiness>(
  write: Query<K, R>,
  table: Table,
  occasion: Occasion,
  session: WriteSession,
  returns: Returned = 'records',
): Query<K, R> {
  const isDelete = write.verb === 'delete'
  const stamp = stampOf(session, table)
  // A cascade deletes many rows at once, in an order that is the planner's to choose.
  const subjects = isDelete ? sql`(select * from written order by id) written` : sql`written`
  const event = append(subjects, stamp, typeOf(table, occasion), session)
  return write
    .returning(subjectOf(table, stamp, isDelete))
    .followedBy(
      [event, ...jobSequels(table, occasion, session)],
      [returns === 'ids' ? sql`id` : sql`json`],
    )
}

/** Appends the event of a version that is in no row yet, and returns that record. */
export function eventOnly(
  version: Query<Select>,
  table: Table,
  occasion: Occasion,
  session: WriteSession,
): Query<Insert> {
  const stamp = stampOf(session, table)
  const subject = Query.select(subjectOf(table, stamp, false), sql`(${version.toSql()}) next`)
  const event = append(sql`(${subject.toSql()}) written`, stamp, typeOf(table, occasion), session)
  const jobs = jobSequels(table, occasion, session)
  const written = event.returning([sql`record as json`, sql`"recordId" as id`, sql`owner`])
  return jobs.length ? written.followedBy(jobs, [sql`json`]) : event.returning([sql`record`])
}

function typeOf({ events }: Table, { operation = 'update' }: Occasion): string {
  if (operation === 'create') return events.created
  return operation === 'delete' ? events.deleted : (events.action[operation] ?? events.updated)
}

/** Who may read the event: see db/schema/readers.ts. A user's own has none. */
type Stamp = Sql | undefined

const stamps = new WeakMap<Table, Sql>()

function stampOf(session: WriteSession, table: Table): Stamp {
  const shared = ruledKindOf(table.model)
  if (!shared || ownerOf(session, table).kind === 'user') return undefined
  const stamp = stamps.get(table) ?? readersOnWrite(table.models, table.model, shared).frozen()
  stamps.set(table, stamp)
  return stamp
}

function subjectOf(table: Table, stamp: Stamp, isDeleted: boolean): Sql[] {
  // A deleted record is nobody's assignment, and a shared one's assignee is among its readers.
  const isAssigned = hasAssignees(table.model) && !isDeleted && !stamp
  const assignee = isAssigned ? identifier(ASSIGNEE) : sql`null::uuid`
  const subject = [sql`${table.json} as json`, sql`id`, sql`owner`, sql`${assignee} as assignee`]
  return stamp ? [...subject, sql`${stamp} as readers`] : subject
}

function append(subjects: Sql, stamp: Stamp, type: string, { actor }: WriteSession): Query<Insert> {
  const owner =
    !stamp && type.endsWith('.created') ? sql`typestate.unless_erased(owner)` : sql`owner`
  const values = [
    sql`typestate.next_event_id(${owner}, assignee)`,
    sql`owner`,
    sql`${actor}::uuid`,
    sql`id`,
    sql`assignee`,
    sql`${type}`,
    sql`json`,
  ]
  return stamp
    ? Query.insertFrom(EVENTS, [...COLUMNS, READERS], Query.select([...values, READERS], subjects))
    : Query.insertFrom(EVENTS, COLUMNS, Query.select(values, subjects))
}
