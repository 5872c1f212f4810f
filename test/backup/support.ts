import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { inject } from 'vitest'
import { backUp } from '../../db/backup/back-up.ts'
import { openBackup } from '../../db/backup/open.ts'
import { restore } from '../../db/backup/restore.ts'
import { migrate } from '../../db/migrations/apply.ts'
import { readMigrations } from '../../db/migrations/folder.ts'
import { type DatabaseChoices, createDatabase, query } from '../support/database.ts'
import { ROOT } from '../support/process.ts'

export const BY_HAND = readFileSync(new URL('by-hand.sql', import.meta.url), 'utf8')
export const SHIPPED = readMigrations(join(ROOT, 'migrations'))
/** Enough of a backup that another may replace it. */
export const EARLIER = 'typestate-records backup 1\nearlier'

export const newPath = () => join(inject('scratch'), `${crypto.randomUUID()}.backup`)

export function observe(progress = (_stage: string) => {}) {
  const warnings: string[] = []
  return { warnings, progress, warn: (message: string) => void warnings.push(message) }
}

export async function backupOf(url: string, observer = observe(), excluded?: string[]) {
  const path = newPath()
  await backUp(url, path, observer, excluded)
  return path
}

export async function restoreTo(url: string, path: string, observer = observe()) {
  await using backup = await openBackup(path, observer)
  return await restore(url, backup, observer)
}

/** The shipped service's tables, and whatever `sql` adds as their owner. */
export async function migrated(sql = '', choices?: DatabaseChoices) {
  const database = await createDatabase(choices)
  await migrate(database.url, SHIPPED)
  await query(database.url, sql)
  return database
}

/** Every row of every table, and where each sequence stands but the events'. */
export async function contentsOf(url: string) {
  const plainly = new URL(url)
  plainly.searchParams.set(
    'options',
    '-c TimeZone=UTC -c DateStyle=ISO -c IntervalStyle=postgres -c extra_float_digits=1 -c bytea_output=hex',
  )
  const rows = await query(
    plainly.href,
    `select oid::regclass::text as name, query_to_xml(case relkind
        when 'S' then format('select last_value, is_called from %s', oid::regclass)
        else format('select each::text from only %s each order by each::text collate "C"', oid::regclass) end, true, false, '')::text as rows
      from pg_class where relkind in ('r', 'm', 'S') and oid >= 16384 and relname <> 'event_ids'`,
  )
  return Object.fromEntries(rows.map(({ name, rows }) => [name, rows]))
}
