import { limits } from '../../src/limits.ts'
import { Problem, invalidAt } from '../../src/problem.ts'
import type { Model } from '../../src/resource/model.ts'
import { type Row, SKIPPED } from '../connection/exchange.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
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

export interface FeedRequest {
  readonly after: string | undefined
  readonly types: readonly string[]
  readonly limit: number
}

// Nothing but the record can hold a character that needs escaping, and it is JSON already.
const COLUMNS = [
  sql`concat('{"id":"', id, '","type":"', type, '","recordId":"', "recordId", '","actor":"', actor, '","at":', ${toJson({ kind: 'timestamp' }, sql`at`)}, ',"record":', record, '}')`.frozen(),
  sql`id`,
]

export function parseEventId(name: string, text: string | undefined): string | undefined {
  if (text === undefined || /^(0|[1-9]\d{0,14})$/.test(text)) return text
  throw invalidAt(name, "must be an event's `id`, or the `next` of an earlier page")
}

/** `session` must be a direct one on the primary: each of these queries needs a later snapshot. */
export async function readFeed(
  session: ReadSession,
  { after, types, limit }: FeedRequest,
): Promise<FeedPage> {
  const { user } = session
  const [[settled] = []] = await session.run(Query.select([sql`typestate.settled_event_id()`]))
  if (!settled)
    throw new Problem(
      'unavailable',
      'The feed needs the primary, and DATABASE_URL names a standby.',
    )

  const expired = sql`coalesce((select id from typestate.expired_events), 0)`
  const range = sql`id > ${after === undefined ? expired : after} and id <= ${settled} and type = any(${arrayParameter(types)})`
  const first = (whose: Sql): Sql =>
    Query.select([sql`*`], EVENTS)
      .where(whose, range)
      .orderBy([sql`id`])
      .limit(limit + 1)
      .toSql()
  const both = sql`((${first(ownedBy(user))}) union all (${first(sql`assignee = ${user} and owner <> assignee`)})) events`
  const page = toPage(
    await session.run(
      Query.select(COLUMNS, both)
        .orderBy([sql`id`])
        .limit(limit + 1),
      limits.pageBytes,
    ),
    limit,
  )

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

/** A record's events are written under its row lock, so they need no settling. */
export async function readHistory(
  session: ReadSession,
  table: Table,
  id: string,
  { after = '0', limit }: Omit<FeedRequest, 'types'>,
): Promise<EventPage> {
  const ofRecord = sql`"recordId" = ${id} and ${isOf(table.model)} and ${session.user}::uuid in (owner, assignee)`
  const query = Query.select(COLUMNS, EVENTS)
    .where(ofRecord, sql`id > ${after}`)
    .orderBy([sql`id`])
    .limit(limit + 1)
  const rows = await session.run(query, limits.pageBytes)
  if (rows.length) return toPage(rows, limit)
  // A deleted record still has a history, and an old one may have none left.
  const record = Query.select([], table.name).where(hasId(id), visibleTo(session.user, table))
  const known = sql`exists (${record.toSql()}) or exists (${Query.select([], EVENTS).where(ofRecord).toSql()})`
  if ((await session.run(Query.select([known])))[0]?.[0] !== 't') throw notFound(table.model, id)
  return { events: [], more: false }
}

function isOf({ name }: Model): Sql {
  return sql`starts_with(type, ${`${name}.`})`
}

function toPage(rows: readonly Row[], limit: number): EventPage {
  const kept = rows.slice(0, limit).filter((row) => row !== SKIPPED)
  return {
    events: kept.map(([json, id]) => ({ id: String(id), json: String(json) })),
    more: rows.length > kept.length,
  }
}
