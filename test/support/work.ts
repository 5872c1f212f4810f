import type { TestDatabase } from './database.ts'

/** What PostgreSQL did to the resources' tables meanwhile: pages looked at, rows read by no index, and rows updated. */
export async function workOf(database: TestDatabase, task: () => Promise<unknown>) {
  const counters = async () => {
    await database.disconnectAll() // A connection publishes its counters as it ends.
    const [row] = await database.sql(`
      select sum(heap_blks_read + heap_blks_hit + idx_blks_read + idx_blks_hit)::float8 as pages,
        sum(seq_tup_read)::float8 as "rowsScanned",
        sum(n_tup_upd)::float8 as updates
      from pg_statio_user_tables join pg_stat_user_tables using (relid, schemaname)
      where schemaname = 'records'`)
    return row
  }
  const before = await counters()
  await task()
  const after = await counters()
  return Object.fromEntries(Object.keys(after).map((key) => [key, after[key] - before[key]]))
}
