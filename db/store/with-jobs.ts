// What a write does to its record's timers and effects: see db/schema/jobs.ts.
import { effectsOn } from '../../src/jobs/effects.ts'
import { isWorkedOut, momentOf } from '../../src/jobs/timers.ts'
import type { Model, Timer } from '../../src/resource/model.ts'
import type { WriteSession } from '../connection/session.ts'
import { type Insert, type Kind, Query } from '../sql/query.ts'
import { type Sql, arrayParameter, join, sql } from '../sql/sql.ts'
import { inMs } from '../sql/time.ts'
import { type Stored, envelopeOf } from './stored.ts'
import type { Table } from './table.ts'

export const JOBS = sql`typestate.jobs`
export const IS_TIMER = sql`actor is null`
export const IS_EFFECT = sql`actor is not null`

/** What kind of write it is. */
export interface Occasion {
  /** `create`, `update`, `delete` or an action. A `set` has none, and sets nothing off. */
  readonly operation?: string
  /** The state that a transition leads to, also if that is the one that it left. */
  readonly enters?: string | undefined
}

/** Queries for the write's own statement, which read its rows as `written`. */
export function jobSequels(table: Table, occasion: Occasion, session: WriteSession): Query<Kind>[] {
  const { timers, effects, machine } = table.model
  if (!timers.length && !effects.length) return []
  const { operation } = occasion
  const enters = operation === 'create' ? machine?.initial : occasion.enters
  const leaves = operation === 'delete' || occasion.enters !== undefined
  const ahead = timers.filter(({ state }) => state === enters)
  const setOff = effectsOn(table.model, operation ?? '')
  const added = [...ahead.filter((timer) => !isWorkedOut(timer)), ...setOff]
  if (!leaves && !added.length) return []
  if (setOff.length) table.expectJob()

  // An effect is a job with no wait.
  const waits = added.map((job) => ('wait' in job ? String(job.wait) : 'null'))
  const lists = sql`${namesOf(added)}::text[], ${`{${waits.join()}}`}::float8[]`
  const jobs = leaves
    ? sql`typestate.leave_state(id, ${namesOf(ahead.filter(isWorkedOut))}, ${lists})`
    : sql`unnest(${lists})`
  const due = sql`${inMs(table.clock)} + coalesce(wait, 0) * interval '1 millisecond'`
  const ifEffect = (value: Sql): Sql => sql`case when wait is null then ${value} end`
  const effect = [ifEffect(sql`${session.actor}::uuid`), ifEffect(sql`json`)] as const
  return [adding(table, sql`job`, due, sql`written, ${jobs} _(job, wait)`, effect)]
}

function namesOf(jobs: readonly { readonly name: string }[]): string {
  return arrayParameter(jobs.map(({ name }) => name))
}

/** An effect gets the record that its write answers with. `was` is the JSON from before the hooks. */
export async function replaceCopies(
  session: WriteSession,
  table: Table,
  operation: string,
  was: string,
  { json }: Stored,
): Promise<void> {
  const { length } = effectsOn(table.model, operation)
  if (!length) return
  const { id } = envelopeOf(json)
  await session.run(
    Query.select([sql`typestate.replace_copies(${id}, ${was}, ${json}, ${length})`]),
  )
}

export function hasWorkedOutTimers({ timers }: Model): boolean {
  return timers.some(isWorkedOut)
}

/** Sets each `at` of the record's state. One that has gone off stays so until its moment changes. */
export async function workOutTimers(
  session: WriteSession,
  table: Table,
  stored: Stored,
  timers: readonly Timer[] = table.model.timers,
): Promise<void> {
  for (const timer of timers.filter(isWorkedOut)) {
    if (timer.state !== envelopeOf(stored.json).state) continue
    const record = stored.copy()
    const { id, owner } = record
    const moment = momentOf(timer, record)
    const row = sql`(select ${id}::uuid as id, ${owner}::uuid as owner) written`
    await session.run(
      moment
        ? adding(table, sql`${timer.name}`, sql`${moment}::timestamptz`, row).onConflict(
            RESTART_IF_MOVED,
          )
        : Query.select([sql`typestate.cancel_timer(${id}, ${timer.name})`]),
    )
  }
}

const COLUMNS = [
  sql`owner`,
  sql`resource`,
  sql`"recordId"`,
  sql`name`,
  sql`created`,
  sql`due`,
  sql`next`,
  sql`actor`,
  sql`record`,
]

const RENEWED = [
  sql`id`,
  sql`created`,
  sql`due`,
  sql`held`,
  sql`"wentOff"`,
  sql`attempts`,
  sql`failed`,
].map((column) => sql`${column} = excluded.${column}`)
const UNLESS_GONE_OFF = sql`case when jobs."wentOff" = excluded.due then null else excluded.next end`
const RESTART_IF_MOVED = sql`("recordId", name) where ${IS_TIMER}
  do update set ${join(RENEWED)}, error = null, next = ${UNLESS_GONE_OFF}
  where jobs.due is distinct from excluded.due`

function adding(
  { model, clock }: Table,
  name: Sql,
  due: Sql,
  rows: Sql,
  [actor, record]: readonly [Sql, Sql] = [sql`null`, sql`null`],
): Query<Insert> {
  const job = [sql`owner`, sql`${model.name}`, sql`id`, name, inMs(clock), due, due]
  return Query.insertFrom(JOBS, COLUMNS, Query.select([...job, actor, record], rows))
}
