// Reading more rows than memory holds. FETCH can only count rows, and one row can be many megabytes.
import type { Maintenance } from './maintenance-query.ts'

const BATCH_ROWS = 500
const BATCH_BYTES = 4 * 1024 * 1024

export const NEXT_BATCH = `
  create function typestate.next_batch(source refcursor, most integer, room bigint) returns setof json
    language plpgsql as $$
  declare
    item json;
  begin
    for n in 1..most loop
      fetch source into item;
      exit when not found;
      return next item;
      room := room - octet_length(item::text);
      exit when room <= 0;
    end loop;
  end $$;
`

let cursors = 0

/** The rows of `select`, each column as JSON gives it. A batch ends with the row that fills it. */
export async function* inBatches<Row extends object>(
  query: Maintenance,
  select: string,
  values?: unknown[],
): AsyncGenerator<Row[]> {
  const cursor = `batches_${++cursors}`
  await query(
    `declare ${cursor} no scroll cursor for select row_to_json(_batch) from (${select}\n) _batch`,
    values,
  )
  const next = `select item from typestate.next_batch('${cursor}', ${BATCH_ROWS}, ${BATCH_BYTES}) item`
  for (let batch; (batch = await query<{ item: Row }>(next)).length;) {
    yield batch.map(({ item }) => item)
  }
  await query(`close ${cursor}`)
}
