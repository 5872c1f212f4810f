import type { TestDatabase } from './database.ts'

const COUNTERS = `
  select
    -- Of the resources' tables: pages looked at, rows read by no index, and rows updated.
    sum(heap_blks_read + heap_blks_hit + idx_blks_read + idx_blks_hit) filter (where schemaname = 'records') as pages,
    sum(seq_tup_read) filter (where schemaname = 'records') as "rowsScanned",
    sum(n_tup_upd) filter (where schemaname = 'records') as updates,
    -- Of the events too: rows read in any way, and values too large to be kept in their row.
    sum(seq_tup_read) + (select sum(idx_tup_read) from pg_stat_user_indexes) as "allRows",
    sum(toast_blks_hit + toast_blks_read) * 8192 as "largeBytes"
  from pg_statio_user_tables join pg_stat_user_tables using (relid, schemaname)`

/** What PostgreSQL did for `task`. Unlike time, it is the same on a busy machine. */
export async function workOf(database: TestDatabase, task: () => Promise<unknown>) {
  const counters = async () => {
    await database.disconnectAll() // A connection publishes its counters as it ends.
    return (await database.sql(COUNTERS))[0]
  }
  const before = await counters()
  await task()
  const after = await counters()
  return Object.fromEntries(Object.keys(after).map((key) => [key, after[key] - before[key]]))
}
