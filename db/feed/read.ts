import { type Standing, type Title, isStranger, noSuchTeam } from '../../src/access/standing.ts'
import { type TypeFilter, unknownType } from '../../src/events/types.ts'
import { limits } from '../../src/limits.ts'
import { Problem, invalidAt } from '../../src/problem.ts'
import type { ReadSession } from '../connection/session.ts'
import { type PageSize, readPage, rowShape, rowsAt } from '../sql/page.ts'
import { Query, type Select } from '../sql/query.ts'
import { type Sql, arrayParameter, join, sql } from '../sql/sql.ts'
import { toJson } from '../sql/values.ts'
import { hasId, notFound } from '../store/one.ts'
import { ownedBy, ownerOf, visibleTo } from '../store/reach.ts'
import type { Table } from '../store/table.ts'
import { EVENTS } from '../store/with-event.ts'
import { type Wanted, findEventIds, walkEventIds } from './search.ts'
import { type FeedSource, allTitles, feedOwner } from './source.ts'

export interface EventPage {
  readonly events: { readonly id: string; readonly json: string }[]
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
const EVENT = rowShape(
  sql`concat('{"id":"', id, '","type":"', type, '","recordId":"', "recordId", '","actor":"', actor, '","at":', ${toJson({ kind: 'timestamp' }, sql`at`)}, ',"record":', record, '}')`.frozen(),
  [{ name: 'record', kind: 'text' }],
)

export function parseEventId(name: string, text: string | undefined): string | undefined {
  if (text === undefined || /^(0|[1-9]\d{0,14})$/.test(text)) return text
  throw invalidAt(name, "must be an event's `id`, or the `next` of an earlier page")
}

/** `session` must be a direct one on the primary: each of these queries needs a later snapshot. */
export async function readFeed(
  source: FeedSource,
  session: ReadSession,
  request: FeedRequest,
): Promise<FeedPage> {
  const { after, types, limit } = request
  const owner = feedOwner(session.standing)
  const { settled, standing } = await settle(session, owner.id)
  if (owner.kind === 'team' && isStranger(standing)) throw noSuchTeam(owner.id)

  const expired = sql`coalesce((select id from typestate.expired_events where owner = ${owner.id}), 0)`
  const wanted = {
    after: sql`${after ?? expired}`,
    settled,
    starts: [...types.starts.values()],
    count: limit + 1,
  }
  const page =
    owner.kind === 'user'
      ? await readOwn(session, wanted, request)
      : await readShared(session, await findEventIds(source, standing, wanted), request)

  // After the page and not before it, or retention could slip in between.
  const kept = sql`${after ?? null}::bigint between ${expired} and (select last_value from typestate.event_ids)`
  if (after !== undefined && (await session.run(Query.select([kept])))[0]?.[0] !== 't') {
    throw new Problem(
      'cursor_expired',
      `The feed cannot go on from this cursor: it is over ${limits.eventDays} days old, or not from this database. Read the records again, then follow the feed without it.`,
    )
  }
  const next = page.last ?? furthest(after ?? '0', settled)
  return { events: page.events, more: page.last !== undefined, next }
}

/** A cursor can be past what is settled, while an older transaction adds this user as an assignee. */
function furthest(cursor: string, settled: string): string {
  return String(Math.max(Number(cursor), Number(settled)))
}

/** How far the feed is settled, and the caller's standing by then: a follower's may be hours old. */
async function settle(
  session: ReadSession,
  owner: string,
): Promise<{ settled: string; standing: Standing }> {
  const [[settled, titles] = []] = await session.run(
    Query.select([
      sql`typestate.settled_event_id(${owner})`,
      sql`array_to_string(typestate.titles(), ' ')`,
    ]),
  )
  if (!settled)
    throw new Problem(
      'unavailable',
      'The feed needs the primary, and DATABASE_URL names a standby.',
    )
  return { settled, standing: { ...session.standing, titles: titles?.split(' ') as Title[] } }
}

interface Stretch extends Pick<EventPage, 'events'> {
  /** The event to go on from, if there are more. */
  readonly last: string | undefined
}

async function readOwn(session: ReadSession, wanted: Wanted, size: PageSize): Promise<Stretch> {
  const { events, more } = await readEvents(session, ownEvents(wanted), size)
  return { events, last: more ? events.at(-1)?.id : undefined }
}

function ownEvents({ after, settled, starts, count }: Wanted): Sql {
  const places = sql`typestate.next_in_feed(${after}, ${settled}, ${arrayParameter(starts)}, ${count})`
  return rowsAt(EVENTS, places)
}

async function readShared(
  session: ReadSession,
  ids: readonly string[],
  size: PageSize,
): Promise<Stretch> {
  const { events, more } = await readEventsById(session, ids, size)
  // One that has gone out of sight since it was found must not make this look like the last page.
  return { events, last: more ? events.at(-1)?.id : ids[size.limit] }
}

/** Those of the session's feed that it may still read, in order. */
export async function readEventsById(
  session: ReadSession,
  ids: readonly string[],
  size: PageSize,
): Promise<EventPage> {
  if (!ids.length) return { events: [], more: false }
  const owner = feedOwner(session.standing)
  const ways = [ownedBy(owner)]
  if (owner.kind === 'user') ways.push(sql`assignee = ${owner.id} and owner <> assignee`)
  const event = ways.map((way) =>
    Query.select([sql`*`], EVENTS)
      .where(way, sql`id = _id`)
      .toSql(),
  )
  const rows = sql`unnest(${arrayParameter(ids)}::bigint[]) _id, lateral (${join(event, ' union all ')} offset 0) _row`
  return readEvents(session, rows, size)
}

/** For a follower that cannot start over: from an expired cursor, it goes on with what is left. */
export async function readFeedIds(
  session: ReadSession,
  after: string,
  starts: readonly string[],
): Promise<Omit<FeedPage, 'events'> & { readonly ids: string[] }> {
  const owner = feedOwner(session.standing)
  const { settled } = await settle(session, owner.id)
  const wanted = { after: sql`${after}`, settled, starts, count: limits.page }
  const own = Query.select([sql`id`], ownEvents(wanted))
    .orderBy([sql`id`])
    .limit(limits.page)
  const ids =
    owner.kind === 'user'
      ? (await session.run(own)).map(String)
      : await walkEventIds(session, wanted)
  const last = ids[limits.page - 1]
  return { ids, more: last !== undefined, next: last ?? furthest(after, settled) }
}

/** Refuses a filter that names an action which neither exists nor has left the caller an event. */
export async function checkTypes(
  source: FeedSource,
  session: ReadSession,
  types: TypeFilter,
): Promise<void> {
  if (!types.former) return
  const { events } = await readFeed(source, session, { after: undefined, types, limit: 1 })
  if (!events.length) throw unknownType(...types.starts.keys())
}

/** A record's events are written under its row lock, so they need no settling. */
export async function readHistory(
  session: ReadSession,
  table: Table,
  id: string,
  range: EventRange,
): Promise<EventPage> {
  const { places, hasEvents } = historyOf(session, table, id, range)
  const page = await readEvents(session, rowsAt(EVENTS, places), range)
  if (page.events.length) return page
  // A deleted record still has a history, and an old one may have none left.
  const record = Query.select([], table.name).where(hasId(id), visibleTo(session, table))
  const known = sql`exists (${record.toSql()}) or ${hasEvents}`
  if ((await session.run(Query.select([known])))[0]?.[0] !== 't') throw notFound(table.model, id)
  return page
}

/** The policy would hide the other events as well, but only by passing over each. */
function historyOf(
  session: ReadSession,
  table: Table,
  id: string,
  { after = '0', limit }: EventRange,
): { places: Sql; hasEvents: Sql } {
  const { name } = table.model
  const owner = ownerOf(session, table)
  if (owner.kind === 'user') {
    const start = sql`typestate.history_start(${name}, ${id})`
    return {
      places: sql`typestate.next_in_history(${id}, ${start}, ${after}, ${limit + 1})`,
      hasEvents: sql`${start} is not null`,
    }
  }
  const record = sql`${name}, ${owner.id}, ${id}, ${arrayParameter(allTitles(session.standing))}`
  return {
    places: sql`typestate.next_in_shared_history(${record}, ${after}, ${limit + 1})`,
    hasEvents: sql`typestate.has_history(${record})`,
  }
}

async function readEvents(session: ReadSession, from: Sql, size: PageSize): Promise<EventPage> {
  const select = (json: Sql): Query<Select> =>
    Query.select([json, sql`id`], from).orderBy([sql`id`])
  const { rows, more } = await readPage(session, select, EVENT, size)
  return { events: rows.map(([json, id]) => ({ id: String(id), json: String(json) })), more }
}
