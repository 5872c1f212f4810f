// A table's rows, in COPY's text format, which every version of PostgreSQL reads as any other wrote it.
import { pipeline } from 'node:stream/promises'
import copyStreams from 'pg-copy-streams'
import type { Submit } from '../schema/maintenance.ts'
import type { Bytes } from './format.ts'
import type { StoredTable } from './manifest.ts'

/** Beyond those of every session: what else a value's text depends on. */
export const TEXT_SETTINGS = `set local lc_monetary = 'C'; set local xmloption = content`

/** The chunks are as they arrive, so not even one row is ever held whole. */
export async function* copyOut(submit: Submit, table: StoredTable): AsyncGenerator<Buffer> {
  const stream = copyStreams.to(`copy ${withColumns(table)} to stdout`)
  // If the reader gives up, the end of the connection is reported to a stream that nobody hears.
  submit(stream.on('error', () => {}))
  yield* stream
}

/** Into a table that this transaction made. Frozen rows need no vacuum before an index can answer alone. */
export async function copyIn(submit: Submit, table: StoredTable, rows: Bytes): Promise<number> {
  const stream = copyStreams.from(`copy ${withColumns(table)} from stdin (freeze)`)
  submit(stream.on('error', () => {}))
  // Its own way to end early fails on a connection that has. Closing ours undoes the COPY anyway.
  stream._destroy = (error, done) => done(error)
  await pipeline(rows, stream)
  return stream.rowCount
}

/** A line feed within a value is escaped. */
export function countRows(chunk: Buffer): number {
  let rows = 0
  for (let at = chunk.indexOf('\n'); at >= 0; at = chunk.indexOf('\n', at + 1)) rows++
  return rows
}

function withColumns({ name, columns }: StoredTable): string {
  return columns.length ? `${name} (${columns.join(', ')})` : name
}
