import type { ImportFile, ImportRow } from '../../formats/read.ts'
import { Problem } from '../../src/problem.ts'
import type { OpenSession, WriteSession } from '../connection/session.ts'
import { beforeCommit, hasWorkBeforeCommit } from './before-commit.ts'
import {
  type ImportReport,
  emptyReport,
  noteFailure,
  noteStored,
  refusalOf,
} from './import-report.ts'
import { refuseOutsiders, screened } from './import-screen.ts'
import { insertMany } from './insert-many.ts'
import { ownerOf } from './reach.ts'
import type { Table } from './table.ts'

export type { ImportReport }

export interface ImportOptions {
  /** One bad row refuses them all. */
  readonly atomic?: boolean | undefined
  readonly dryRun?: boolean | undefined
  /** The last step inside the transaction. If it throws, nothing is stored. */
  readonly beforeCommit?: (() => Promise<unknown>) | undefined
}

/** From this many records on, it pays to see that the planner knows of them. */
const LONG_IMPORT = 1000

type GoodRow = Exclude<ImportRow, { problem: Problem }>

/** Stores a file's good rows in one transaction. `open` is called again if that has to be retried. */
export function importRecords(
  session: WriteSession,
  table: Table,
  open: () => Promise<ImportFile>,
  options: ImportOptions,
): Promise<ImportReport> {
  const run = async (tx: OpenSession): Promise<ImportReport> => {
    refuseOutsiders(tx, table)
    const file = await open()
    const report = emptyReport()
    let isLong = false
    for await (const batch of readingAhead(file.rows)) {
      if (!isLong && report.created >= LONG_IMPORT) {
        isLong = true
        await tx.correctStatistics(table.name, ownerOf(tx, table).id, [])
      }
      const good: GoodRow[] = []
      for (const each of await screened(tx, table, batch)) {
        if ('problem' in each) noteFailure(report, each.row, each.problem)
        else good.push(each)
      }
      if (good.length && hasWorkBeforeCommit(table.model, 'create')) {
        await createEach(tx, table, good, report)
      } else {
        // Even with no rows: the statement keeps the transaction from idling out.
        noteStored(report, (await insertMany(tx, table, good, 'ids')).length, good.length)
      }
      if (options.atomic && report.failed.length) throw refusalOf(report)
    }
    await options.beforeCommit?.()
    report.failed.sort((a, b) => a.row - b.row)
    const guessedEncoding = file.guessedEncoding()
    const ignoredColumns = [...file.ignoredColumns]
    return { ...report, ignoredColumns, ...(guessedEncoding && { guessedEncoding }) }
  }
  return session.atomically((tx) => (options.dryRun ? tx.attempt(run, { keep: false }) : run(tx)))
}

/**
 * One at a time, so that a hook sees each record as it would after a POST. A savepoint for each row
 * would slow a long transaction to a crawl, so they share one. When a row is refused, those before
 * it are undone with it, and go again without it.
 */
async function createEach(
  tx: OpenSession,
  table: Table,
  rows: readonly GoodRow[],
  report: ImportReport,
): Promise<void> {
  // The next to be tried is last.
  const runs = [rows]
  for (let run = runs.pop(); run; run = runs.pop()) {
    if (!run.length) continue
    let current: GoodRow | undefined
    try {
      const created = await tx.attempt(async (step) => {
        let count = 0
        for (current of run) count += await createOne(step, table, current)
        return count
      })
      noteStored(report, created, run.length)
    } catch (error) {
      if (!current || !(error instanceof Problem) || error.status >= 500) throw error
      noteFailure(report, current.row, error)
      const at = run.indexOf(current)
      runs.push(run.slice(at + 1), run.slice(0, at))
    }
  }
}

/** Returns how many it created: none, if the row is skipped. */
async function createOne(tx: OpenSession, table: Table, given: GoodRow): Promise<number> {
  const [row] = await insertMany(tx, table, [given], 'records')
  if (row) await beforeCommit(tx, table, 'create', row, { actor: tx.actor })
  return row ? 1 : 0
}

/** Parses the next batch while PostgreSQL stores this one. */
async function* readingAhead<T>(source: AsyncIterable<T>): AsyncGenerator<T> {
  const iterator = source[Symbol.asyncIterator]()
  try {
    for (let next = await iterator.next(); !next.done;) {
      const coming = iterator.next()
      coming.catch(() => {}) // It is awaited below, unless this one's storing fails first.
      yield next.value
      next = await coming
    }
  } finally {
    await iterator.return?.()
  }
}
