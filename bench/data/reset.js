import { SEEDED_BEFORE } from './rows.js'

/** The number of rows in each table of a database. */
export async function census(query) {
  const tables = await query(`
    select format('%I.%I', schemaname, tablename) as name from pg_tables
    where schemaname not in ('pg_catalog', 'information_schema')`)
  const counts = {}
  for (const { name } of tables) {
    counts[name] = Number((await query(`select count(*) from ${name}`))[0].count)
  }
  return counts
}

/**
 * Takes back what a workload wrote to `changed`, so that a fast server is not left with a larger
 * table than a slow one. Patched titles stay: they are as long as the ones they replaced.
 */
export async function reset({ query, tables, users, seeded }, changed) {
  const table = tables[changed]
  if (changed === 'tasks') {
    await query(`update ${table} set state = 'new', "stateData" = '{}' where state <> 'new'`)
  } else {
    await query(`delete from ${table} where owner = any($1) and created > $2`, [
      users.map(({ id }) => id),
      SEEDED_BEFORE,
    ])
  }
  // Whatever a write leaves beside its record, such as an event.
  const empty = Object.keys(seeded).filter((name) => seeded[name] === 0)
  if (empty.length) await query(`truncate ${empty}`)
  // Left to choose, PostgreSQL would skip the indexes of a server that had written little.
  await query(`vacuum (index_cleanup on) ${table}`)
  // Or the next server would pay for writing out this one's pages.
  await query('checkpoint')
}

/** The tables that `reset` has not kept at their seeded size. */
export async function drift({ query, seeded }) {
  return Object.entries(await census(query))
    .filter(([name, count]) => count !== seeded[name])
    .map(([name, count]) => `${name} went from ${seeded[name]} to ${count} rows`)
}
