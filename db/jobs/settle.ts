// How a job ends. Each of these can be run twice, or by two workers, and says whether it took effect.
import { inspect } from 'node:util'
import { DELETION, timersOf } from '../../src/jobs/timers.ts'
import type { JsonObject } from '../../src/json.ts'
import type { FollowUp } from '../../src/resource/model.ts'
import { parseObject } from '../../src/schema/input.ts'
import type { OpenSession, WriteSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, arrayParameter, sql } from '../sql/sql.ts'
import { inMs } from '../sql/time.ts'
import { act } from '../store/act.ts'
import { deleteRecord } from '../store/delete.ts'
import { lockParents } from '../store/lock-parents.ts'
import { getRecord, hasId } from '../store/one.ts'
import { ownedBy } from '../store/reach.ts'
import type { Table } from '../store/table.ts'
import { workOutTimers } from '../store/with-jobs.ts'
import type { Job } from './claim.ts'
import { wantedUntil } from './patience.ts'

const FIRST_PAUSE_MS = 1000
const LONGEST_PAUSE_MS = 3_600_000
const ERROR_LENGTH = 1000
const CAUSE_DEPTH = 3

export interface Setting {
  readonly table: Table
  /** The service, among the records of the job's owner. */
  readonly session: WriteSession
  /** The worker is stopping, and has given the job up. */
  readonly signal: AbortSignal
}

export interface Failure {
  readonly error: unknown
  readonly isLast: boolean
  readonly otherwise?: FollowUp | undefined
  /** The effect did happen. From then on, `otherwise` would tell the record something untrue. */
  readonly hasSucceeded?: boolean
}

/** A call of one of the functions in db/schema/jobs.ts that take the record's state. */
type Ending = (state: Sql) => Sql

export async function fireTimer(setting: Setting, job: Job): Promise<boolean> {
  const { table } = setting
  const timers = timersOf(table.model, job.name)
  const sources = arrayParameter(timers.map(({ state }) => state))
  const spend: Ending = (state) => sql`typestate.spend_timer(${job.id}, ${state}, ${sources})`
  const stood = await endThen(setting, job, spend, job.name, async (tx) => {
    if (job.isUnset)
      await workOutTimers(tx, table, await getRecord(tx, table, job.recordId), timers)
    else if (job.name === DELETION) await deleteRecord(tx, table, { id: job.recordId })
    else await take(tx, table, job, job.name)
  })
  return stood === true && !job.isUnset
}

export function completeEffect(
  setting: Setting,
  job: Job,
  followUp: FollowUp | undefined,
): Promise<boolean> {
  return end(setting, job, (state) => sql`typestate.strike_off(${job.id}, ${state})`, followUp)
}

export function failJob(
  setting: Setting,
  job: Job,
  { error, isLast, otherwise, hasSucceeded = false }: Failure,
): Promise<boolean> {
  const pause = Math.min(FIRST_PAUSE_MS * 2 ** job.attempts, LONGEST_PAUSE_MS)
  const again = isLast ? sql`null` : inMs(setting.table.clock, pause)
  const message = messageOf(error).slice(0, ERROR_LENGTH).replaceAll('\0', '')
  const count: Ending = (state) =>
    sql`typestate.count_failure(${job.id}, ${state}, ${job.attempts}, ${message}, ${again}, ${hasSucceeded})`
  return end(setting, job, count, isLast ? otherwise : undefined)
}

/** A user's code may throw anything at all. Of a failed `fetch`, only the causes say what went wrong. */
function messageOf(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return typeof error === 'string' ? error : inspect(error)
  if (depth > CAUSE_DEPTH) return ''
  const causes: unknown[] = error instanceof AggregateError ? error.errors : [error.cause ?? '']
  const why = causes.map((cause) => messageOf(cause, depth + 1)).join(', ')
  return [messageOf(error.message, depth + 1), why].filter(Boolean).join(': ')
}

async function end(
  setting: Setting,
  job: Job,
  ending: Ending,
  followUp: FollowUp | undefined,
): Promise<boolean> {
  const stays = followUp
    ? await endThen(setting, job, ending, followUp.action, (tx) =>
        take(tx, setting.table, job, followUp.action, followUp.input),
      )
    : await ask(setting.session, ending(sql`null`))
  return stays !== undefined
}

/** Locks the record and ends the job. If that gives true, `sequel` runs in the same transaction. */
function endThen(
  { session, table, signal }: Setting,
  { owner, recordId }: Job,
  ending: Ending,
  operation: string,
  sequel: (tx: OpenSession) => Promise<void>,
): Promise<boolean | undefined> {
  const state = Query.select([sql`state`], table.name).where(ownedBy(owner), hasId(recordId))
  return session.atomically(async (tx) => {
    wantedUntil(tx, signal)
    await lockParents(tx, table, operation, recordId)
    const answer = await ask(tx, ending(sql`(${state.lock('change').toSql()})`))
    if (answer) await sequel(tx)
    return answer
  })
}

async function ask(session: WriteSession, question: Sql): Promise<boolean | undefined> {
  const [row] = await session.run(Query.select([question]))
  return row?.[0] ? row[0] === 't' : undefined
}

async function take(
  tx: OpenSession,
  table: Table,
  { recordId }: Job,
  name: string,
  input?: JsonObject,
): Promise<void> {
  const action = table.model.machine?.actions.get(name)
  if (!action) throw new TypeError(`${table.model.name} has no action ${name}.`)
  await act(tx, table, action, { id: recordId }, input ?? parseObject(action.input, {}))
}
