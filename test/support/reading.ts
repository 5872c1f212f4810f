import type { TestDatabase } from './database.ts'

/** What PostgreSQL read for `task`: unlike time, it is the same on a busy machine. */
export async function readFor(database: TestDatabase, task: () => Promise<unknown>) {
  const counters = async () => {
    await database.disconnectAll() // A connection publishes its counters as it ends.
    const [totals] = await database.sql(`select
      (select sum(seq_tup_read) from pg_stat_user_tables)::int
        + (select sum(idx_tup_read) from pg_stat_user_indexes)::int as rows,
      (select sum(toast_blks_hit + toast_blks_read) from pg_statio_user_tables)::int as pages`)
    return totals
  }
  const before = await counters()
  await task()
  const after = await counters()
  return {
    rows: after.rows - before.rows,
    /** Of values too large to be kept in their row. */
    largeBytes: (after.pages - before.pages) * 8192,
  }
}
