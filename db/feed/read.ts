import { type TypeFilter, unknownType } from '../../src/events/types.ts'
import { limits } from '../../src/limits.ts'
import { Problem, invalidAt } from '../../src/problem.ts'
import type { ReadSession } from '../connection/session.ts'
import { type PageSize, readPage } from '../sql/page.ts'
import { Query, type Select } from '../sql/query.ts'
import { type Sql, arrayParameter, sql } from '../sql/sql.ts'
import { toJson } from '../sql/values.ts'
import { hasId, notFound } from '../store/one.ts'
import { type Table, ownedBy, visibleTo } from '../store/table.ts'
import { EVENTS } from '../store/with-event.ts'

export interface EventPage {
  readonly events: readonly { readonly id: string; readonly json: string }[]
  /** Whether the page was cut short. */
  readonly more: boolean
}

export interface FeedPage extends EventPage {
  readonly next: string
}

export interface EventRange extends PageSize {
  readonly after: string | undefined
}

export interface FeedRequest extends EventRange {
  readonly types: TypeFilter
}

// Nothing but the record can hold a character that needs escaping, and it is JSON already.
const EVENT_JSON =
  sql`concat('{"id":"', id, '","type":"', type, '","recordId":"', "recordId", '","actor":"', actor, '","at":', ${toJson({ kind: 'timestamp' }, sql`at`)}, ',"record":', record, '}')`.frozen()

export function parseEventId(name: string, text: string | undefined): string | undefined {
  if (text === undefined || /^(0|[1-9]\d{0,14})$/.test(text)) return text
  throw invalidAt(name, "must be an event's `id`, or the `next` of an earlier page")
}

/** `session` must be a direct one on the primary: each of these queries needs a later snapshot. */
export async function readFeed(session: ReadSession, request: FeedRequest): Promise<FeedPage> {
  const { after, types, limit } = request
  const { user } = session
  const [[settled] = []] = await session.run(Query.select([sql`typestate.settled_event_id()`]))
  if (!settled)
    throw new Problem(
      'unavailable',
      'The feed needs the primary, and DATABASE_URL names a standby.',
    )

  const expired = sql`coalesce((select id from typestate.expired_events), 0)`
  const ofType = sql`type || '.' ^@ any(${arrayParameter([...types.starts.values()])})`
  const range = sql`id > ${after === undefined ? expired : after} and id <= ${settled} and ${ofType}`
  const first = (whose: Sql): Sql =>
    eventsWhere(whose, range)
      .limit(limit + 1)
      .toSql()
  const assigned = sql`assignee = ${user} and owner <> assignee and id >= (select min(since) from typestate.assignments)`
  const both = sql`((${first(ownedBy(user))}) union all (${first(assigned)})) events`
  const page = await readEvents(session, Query.select([sql`*`], both).orderBy([sql`id`]), request)

  // After the page and not before it, or retention could slip in between.
  const kept = sql`${after ?? null}::bigint between ${expired} and (select last_value from typestate.event_ids)`
  if (after !== undefined && (await session.run(Query.select([kept])))[0]?.[0] !== 't') {
    throw new Problem(
      'cursor_expired',
      `The feed cannot go on from this cursor: it is over ${limits.eventDays} days old, or not from this database. Read the records again, then follow the feed without it.`,
    )
  }
  // A cursor can be past what is settled, while an older transaction adds this user as an assignee.
  const next = page.more ? page.events.at(-1)?.id : Math.max(Number(after ?? 0), Number(settled))
  return { ...page, next: String(next) }
}

/** Refuses a filter that names an action which neither exists nor has left this user an event. */
export async function checkTypes(session: ReadSession, types: TypeFilter): Promise<void> {
  if (!types.former) return
  const { events } = await readFeed(session, { after: undefined, types, limit: 1 })
  if (!events.length) throw unknownType(...types.starts.keys())
}

/** A record's events are written under its row lock, so they need no settling. */
export async function readHistory(
  session: ReadSession,
  table: Table,
  id: string,
  range: EventRange,
): Promise<EventPage> {
  // The policy would hide the rest as well, but only by passing over each.
  const start = sql`(select typestate.history_start(${table.model.name}, ${id}))`
  const readable = sql`"recordId" = ${id} and id >= ${start}`
  const page = await readEvents(
    session,
    eventsWhere(readable, sql`id > ${range.after ?? '0'}`),
    range,
  )
  if (page.events.length) return page
  // A deleted record still has a history, and an old one may have none left.
  const record = Query.select([], table.name).where(hasId(id), visibleTo(session.user, table))
  const known = sql`exists (${record.toSql()}) or ${start} is not null`
  if ((await session.run(Query.select([known])))[0]?.[0] !== 't') throw notFound(table.model, id)
  return page
}

function eventsWhere(whose: Sql, which: Sql): Query<Select> {
  return Query.select([sql`*`], EVENTS)
    .where(whose, which)
    .orderBy([sql`id`])
}

async function readEvents(
  session: ReadSession,
  ordered: Query<Select>,
  size: PageSize,
): Promise<EventPage> {
  const { rows, more } = await readPage(session, ordered, EVENT_JSON, size)
  return { events: rows.map(([json, id]) => ({ id: String(id), json: String(json) })), more }
}
