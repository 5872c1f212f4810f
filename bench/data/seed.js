/** Fills a table with `rows` rows. Its indexes are built afterwards, which is many times quicker. */
export async function seed(query, table, columns, rows) {
  const indexes = (await indexesOf(query, table)).filter(({ constrains }) => !constrains)
  const names = Object.keys(columns).map((name) => `"${name}"`)
  await query(`set maintenance_work_mem = '256MB'`)
  for (const { name } of indexes) await query(`drop index ${name}`)
  await query(`
    insert into ${table} (${names})
    select ${Object.values(columns)} from generate_series(0, ${rows - 1}) n`)
  for (const { definition } of indexes) await query(definition)
  await query(`vacuum (freeze, analyze) ${table}`)
}

export function indexesOf(query, table) {
  return query(
    `select indexrelid::regclass::text as name, pg_get_indexdef(indexrelid) as definition,
       exists (select from pg_constraint where conindid = indexrelid) as constrains
     from pg_index where indrelid = $1::regclass order by 1`,
    [table],
  )
}
