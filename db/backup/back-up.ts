import { open, stat } from 'node:fs/promises'
import { SetupError } from '../../src/setup-error.ts'
import { type Maintenance, maintain } from '../schema/maintenance.ts'
import { copyOut, countRows } from './copy.ts'
import { failedTo } from './failure.ts'
import { encode, isSigned } from './format.ts'
import type { StoredTable } from './manifest.ts'
import { writePrivately } from './private-file.ts'
import type { Observer, Summary } from './report.ts'
import { takeSnapshot } from './snapshot.ts'

/** Writes one moment of the whole database to `path`, while the service goes on. */
export async function backUp(
  url: string,
  path: string,
  { progress, warn }: Observer,
  excludedSchemas: readonly string[] = [],
): Promise<Summary> {
  await refuseOtherFile(path)
  let rows = 0
  const { taken, tables } = await writePrivately(path, (write) =>
    maintain(url, async (query, submit) => {
      const waiting = (): void => progress('Waiting for a migration', 0, 1)
      const manifest = await takeSnapshot(query, excludedSchemas, waiting)
      for (const name of manifest.leftOut) warn(`The backup does not hold: ${name}.`)
      const expected = await estimateRows(query, manifest.tables)

      async function* rowsOf(table: StoredTable): AsyncGenerator<Buffer> {
        for await (const chunk of copyOut(submit, table)) {
          progress('Copying rows', rows, Math.max(expected, rows + 1))
          rows += countRows(chunk)
          yield chunk
        }
      }
      await write(encode([[Buffer.from(JSON.stringify(manifest))], ...manifest.tables.map(rowsOf)]))
      return manifest
    }),
  ).catch(failedTo('back up', `${path} was not written.`))
  return { taken, tables: tables.length, rows, bytes: (await stat(path)).size }
}

/** Most commands take the project's module, so `backup resources.ts` is an easy slip. */
async function refuseOtherFile(path: string): Promise<void> {
  // Whatever else is wrong with the path is explained when it is written.
  const existing = await stat(path).catch(() => undefined)
  if (!existing?.isFile() || !existing.size) return
  await using handle = await open(path).catch(failedTo('back up', `${path} was not replaced.`))
  if (await isSigned({ path, handle, size: existing.size })) return
  throw new SetupError(
    `${path} is not a backup, so it was not replaced. Name the file to write, such as records.backup.`,
  )
}

/** To count them would be to read them twice. */
async function estimateRows(query: Maintenance, tables: readonly StoredTable[]): Promise<number> {
  const [estimate] = await query<{ rows: number }>(
    `select sum(greatest(reltuples, pg_stat_get_live_tuples(oid))) as rows from pg_class where oid = any($1::regclass[])`,
    [tables.map(({ name }) => name)],
  )
  return estimate?.rows ?? 0
}
