import type { InvalidRecord } from '../src/machine/rehydrate.ts'
import { maintain } from './schema/maintenance.ts'
import { Query } from './sql/query.ts'
import { sql } from './sql/sql.ts'
import { Stored, tryLoad } from './store/stored.ts'
import type { Table } from './store/table.ts'

export interface Checked {
  readonly checked: number
  readonly invalid: readonly (InvalidRecord & {
    readonly resource: string
    readonly owner: string
  })[]
}

/** Rehydrates every user's rows. A resource without states has none that could be unfit. */
export function checkRows(
  url: string,
  tables: readonly Table[],
  onProgress: (done: number, total: number) => void,
): Promise<Checked> {
  return maintain(url, async (query) => {
    const counts = new Map<Table, number>()
    for (const table of tables) {
      const [row] = await query<{ count: string }>(
        Query.select([sql`count(*)`], table.name).compile().text,
      )
      counts.set(table, Number(row?.count))
    }
    const total = [...counts.values()].reduce((sum, count) => sum + count, 0)
    const invalid: Checked['invalid'][number][] = []
    let checked = 0
    for (const [{ model, columns, name }, count] of counts) {
      if (!model.machine) {
        onProgress((checked += count), total)
        continue
      }
      const rows = Query.select([sql`${columns[0]} as json`, sql`version`, sql`owner`], name)
      await query(`declare rows no scroll cursor for ${rows.compile().text}`)
      const next = (): Promise<{ json: string; version: string; owner: string }[]> =>
        query('fetch 500 from rows')
      for (let batch = await next(); batch.length; batch = await next()) {
        for (const { json, version, owner } of batch) {
          const loaded = tryLoad(model, [json, version])
          if (!(loaded instanceof Stored)) invalid.push({ resource: model.name, owner, ...loaded })
        }
        onProgress((checked += batch.length), total)
      }
      await query('close rows')
    }
    return { checked, invalid }
  })
}
