// Deletes one user's records, as the tables' owner and with no hooks or events. It goes by what is
// stored and not by a definition, so that it misses no table, whichever resources a process was given.
import type { UserId } from '../../src/id.ts'
import type { Maintenance } from '../schema/maintenance-query.ts'

/** A batch is larger only where records refer to its own, in a circle or within a table. */
export const RECORDS_AT_ONCE = 2000
/** From this many references deep, a chain is not worth following one record at a time. */
const LONG_CHAIN = 10
const PAST_EVERY_ID = 'ffffffff-ffff-ffff-ffff-ffffffffffff'

/** Runs `work` as a transaction of its own. */
export type Step = <T>(work: (query: Maintenance) => Promise<T>) => Promise<T>

interface Referrer {
  readonly table: string
  readonly column: string
}

/** For each table, what refers to it among one owner's records. Names are quoted for SQL. */
type Referrers = ReadonlyMap<string, readonly Referrer[]>

const TABLES = `
  select attrelid::regclass::text as name, (
    select coalesce(json_agg(json_build_object('table', conrelid::regclass::text, 'column', quote_ident(child.attname))), '[]')
    from pg_constraint join pg_attribute child on (child.attrelid, child.attnum) = (conrelid, conkey[2])
    where contype = 'f' and confrelid = pg_class.oid and connamespace = relnamespace
  ) as referrers
  from pg_attribute join pg_class on pg_class.oid = attrelid
  where relnamespace = 'records'::regnamespace and relkind in ('r', 'p') and attname = 'owner'`

/** The user must be unable to make more. */
export async function eraseRecords(step: Step, user: UserId): Promise<void> {
  const referrers = await step((query) => survey(query, user))
  for (const table of referrersFirst(referrers)) {
    for (let before: string | undefined = PAST_EVERY_ID; before;) {
      const below: string = before
      const ids: string[] = await step(async (query) => {
        await query('set constraints all deferred')
        // The newest first, as a record mostly refers to older ones.
        const batch = await idsIn(query, table, 'id < $2 order by id desc', [user, below])
        await erase(query, referrers, table, user, batch)
        return batch
      })
      before = ids[RECORDS_AT_ONCE - 1]
    }
  }
}

/** Only the tables in which the user has records. */
async function survey(query: Maintenance, user: UserId): Promise<Referrers> {
  const owned = new Map<string, Referrer[]>()
  for (const { name, referrers } of await query<{ name: string; referrers: Referrer[] }>(TABLES)) {
    const { length } = await idsIn(query, name, 'true', [user])
    if (length) owned.set(name, referrers)
    // Or each reference's check may read all that the user has: see db/connection/statistics.ts.
    if (length === RECORDS_AT_ONCE) await query(`analyze (skip_locked) ${name}`)
  }
  return owned
}

function referrersFirst(referrers: Referrers): string[] {
  const seen = new Set<string>()
  const visit = (table: string): string[] => {
    const own = referrers.get(table)
    if (!own || seen.has(table)) return []
    seen.add(table)
    return [...own.flatMap((referrer) => visit(referrer.table)), table]
  }
  return [...referrers.keys()].flatMap(visit)
}

async function erase(
  query: Maintenance,
  referrers: Referrers,
  table: string,
  user: UserId,
  ids: readonly string[],
  depth = 0,
): Promise<void> {
  await query(
    `with gone as (delete from ${table} where owner = $1 and id = any($2) returning id)
    delete from typestate.assignments where "recordId" in (select id from gone)`,
    [user, ids],
  )
  for (const { table: other, column } of referrers.get(table) ?? []) {
    for (let more = true; more;) {
      const left = await idsIn(query, other, `${column} = any($2)`, [user, ids])
      if (!left.length) break
      // They are all to go, so any others may go with these.
      const others = depth < LONG_CHAIN ? [] : await idsIn(query, other, 'true', [user])
      await erase(query, referrers, other, user, [...left, ...others], depth + 1)
      more = left.length === RECORDS_AT_ONCE
    }
  }
}

async function idsIn(
  query: Maintenance,
  table: string,
  which: string,
  values: [user: UserId, ...unknown[]],
): Promise<string[]> {
  const text = `select id from ${table} where owner = $1 and ${which} limit ${RECORDS_AT_ONCE}`
  return (await query<{ id: string }>(text, values)).map(({ id }) => id)
}
