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
import { upsertMany } from './upsert-many.ts'
import { upsertRecord } from './upsert.ts'

export type { ImportReport }

export interface ImportOptions {
  /** One bad row refuses them all. */
  readonly atomic?: boolean | undefined
  readonly dryRun?: boolean | undefined
  /** As it was given to the file's reader, whose rows are then upserts. */
  readonly on?: readonly string[] | undefined
  /** The last step inside the transaction. If it throws, nothing is stored. */
  readonly beforeCommit?: (() => Promise<unknown>) | undefined
}

/** From this many records on, it pays to see that the planner knows of them. */
const LONG_IMPORT = 1000

type CreateRow = Extract<ImportRow, { values: unknown }>

/** Stores a file's good rows in one transaction. `open` is called again if that has to be retried. */
export function importRecords(
  session: WriteSession,
  table: Table,
  open: () => Promise<ImportFile>,
  options: ImportOptions,
): Promise<ImportReport> {
  const run = async (tx: OpenSession): Promise<ImportReport> => {
    const upserts = options.on !== undefined
    refuseOutsiders(tx, table, upserts)
    const file = await open()
    const report = emptyReport(upserts)
    const tellPlanner = (): Promise<void> =>
      tx.correctStatistics(table.name, ownerOf(tx, table).id, [])
    // The very first batch looks up a thousand keys, among records that may have only just come.
    if (upserts) await tellPlanner()
    let isLong = false
    for await (const batch of readingAhead(file.rows)) {
      if (!isLong && report.created >= LONG_IMPORT) {
        isLong = true
        await tellPlanner()
      }
      await (upserts ? upsertBatch : createBatch)(tx, table, batch, report)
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

async function createBatch(
  tx: OpenSession,
  table: Table,
  batch: ImportRow[],
  report: ImportReport,
): Promise<void> {
  const rows = withoutFailed(await screened(tx, table, batch), report).filter(
    (row) => 'values' in row,
  )
  if (rows.length && hasWorkBeforeCommit(table.model, 'create')) {
    await storeEach(tx, rows, report, (step, row) => createOne(step, table, row))
  } else {
    // Even with no rows: the statement keeps the transaction from idling out.
    noteStored(report, (await insertMany(tx, table, rows, 'ids')).length, rows.length)
  }
}

async function upsertBatch(
  tx: OpenSession,
  table: Table,
  batch: ImportRow[],
  report: ImportReport,
): Promise<void> {
  const rows = withoutFailed(batch, report).filter((row) => 'upsert' in row)
  if (!rows[0]) return createBatch(tx, table, [], report) // For its statement.
  const upserts = rows.map(({ upsert }) => upsert)
  const created = await upsertMany(tx, table, rows[0].upsert.key, upserts)
  if (created !== undefined) return noteStored(report, created, rows.length)
  await storeEach(
    tx,
    rows,
    report,
    async (step, { upsert }) => (await upsertRecord(step, table, upsert)).isNew,
  )
}

function withoutFailed(batch: readonly ImportRow[], report: ImportReport): ImportRow[] {
  for (const each of batch) if ('problem' in each) noteFailure(report, each.row, each.problem)
  return batch.filter((each) => !('problem' in each))
}

/**
 * One at a time, so that a hook sees each record as it would after a POST. A savepoint for each row
 * would slow a long transaction to a crawl, so they share one. When a row is refused, those before
 * it are undone with it, and go again without it. `store` says whether it created a record.
 */
async function storeEach<Row extends ImportRow>(
  tx: OpenSession,
  rows: readonly Row[],
  report: ImportReport,
  store: (tx: OpenSession, row: Row) => Promise<boolean>,
): Promise<void> {
  // The next to be tried is last.
  const runs = [rows]
  for (let run = runs.pop(); run; run = runs.pop()) {
    if (!run.length) continue
    let current: Row | undefined
    try {
      const created = await tx.attempt(async (step) => {
        let count = 0
        for (current of run) if (await store(step, current)) count++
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

async function createOne(tx: OpenSession, table: Table, given: CreateRow): Promise<boolean> {
  const [row] = await insertMany(tx, table, [given], 'records')
  if (row) await beforeCommit(tx, table, 'create', row, { actor: tx.actor })
  return row !== undefined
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
