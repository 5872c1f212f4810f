/**
 * Finds a page of a team's or the service's feed. The index of readers gives the events that name the
 * caller, and that is usually all. But a reviewer may have been named by every record in turn, and be
 * able to read only fifty of them still. It is then quicker to start from those fifty.
 */
import type { Standing } from '../../src/access/standing.ts'
import { limits } from '../../src/limits.ts'
import { planList } from '../../src/list/plan.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, arrayParameter, sql } from '../sql/sql.ts'
import { findRows } from '../store/find.ts'
import type { Table } from '../store/table.ts'
import { type FeedSource, feedOwner } from './source.ts'

/** How many events are passed over before the other way is tried, and then by each statement. */
const PATIENCE = { first: 250, later: 20_000 }
/** Only ids are read, so no record's size need end a page of them. */
const NO_BUDGET = 2 ** 30

export interface Wanted {
  readonly after: Sql
  readonly settled: string
  /** As in a `TypeFilter`. An empty one is for every type. */
  readonly starts: readonly string[]
  readonly count: number
}

/** The ids of the next events, in order. `standing` must have the titles that the caller has at present. */
export async function findEventIds(
  source: FeedSource,
  standing: Standing,
  wanted: Wanted,
): Promise<string[]> {
  const session = source.reader(standing)
  const { found, rest } = await walk(session, wanted, PATIENCE.first)
  if (!rest) return found
  const { kind } = feedOwner(standing)
  const tables = [...source.tables.values()].filter(
    ({ model }) =>
      wanted.starts.some((start) => start.startsWith(`${model.name}.`)) &&
      model.access.ownedBy.includes(kind),
  )
  const records = standing.isService ? undefined : await fewReadable(session, tables)
  if (records) {
    const events = sql`typestate.events_of(${arrayParameter(records)}, ${limits.page}, ${argumentsOf(session, rest)})`
    const [[ids] = []] = await session.run(Query.select([events]))
    if (ids) return [...found, ...itemsOf(ids)]
  }
  return [...found, ...(await walkEventIds(session, rest))]
}

/** By the index alone. It asks no definition, so it also finds the events of a later deployment's resources. */
export async function walkEventIds(session: ReadSession, wanted: Wanted): Promise<string[]> {
  const { found, rest } = await walk(session, wanted, PATIENCE.later)
  return rest ? [...found, ...(await walkEventIds(session, rest))] : found
}

/** Gives what is still wanted, unless it has finished. */
async function walk(
  session: ReadSession,
  wanted: Wanted,
  patience: number,
): Promise<{ found: string[]; rest?: Wanted }> {
  const step = sql`typestate.walk_feed(${argumentsOf(session, wanted)}, ${patience})`
  const [[ids, reached] = []] = await session.run(Query.select([sql`ids`, sql`reached`], step))
  const found = itemsOf(ids)
  if (!reached) return { found }
  return { found, rest: { ...wanted, after: sql`${reached}`, count: wanted.count - found.length } }
}

function argumentsOf({ standing }: ReadSession, { after, settled, starts, count }: Wanted): Sql {
  return sql`${feedOwner(standing).id}, ${after}, ${settled}, ${arrayParameter(starts)}, ${count}`
}

/** The ids of all the records that the session can read, unless some resource has over a page of them. */
async function fewReadable(
  session: ReadSession,
  tables: readonly Table[],
): Promise<string[] | undefined> {
  const ids: string[] = []
  for (const table of tables) {
    const plan = planList(table.model, { limit: limits.page })
    const { rows, more } = await findRows(session, { ...table, json: sql`id` }, plan, NO_BUDGET)
    if (more) return undefined
    ids.push(...rows.map(([id]) => String(id)))
  }
  return ids
}

function itemsOf(numbers: string | null | undefined): string[] {
  return numbers?.match(/\d+/g) ?? []
}
