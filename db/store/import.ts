import type { ImportFile, ImportRow } from '../../formats/read.ts'
import { newId } from '../../src/new-id.ts'
import { limits } from '../../src/limits.ts'
import { Problem, type ProblemCode, invalid } from '../../src/problem.ts'
import type { Row } from '../connection/exchange.ts'
import type { OpenSession, WriteSession } from '../connection/session.ts'
import { withEvent } from './with-event.ts'
import { Query } from '../sql/query.ts'
import { join, sql } from '../sql/sql.ts'
import { typeOf } from '../sql/values.ts'
import { unknownReference } from './constraints.ts'
import { initialState } from './create.ts'
import { beforeCommit, hasWorkBeforeCommit } from './before-commit.ts'
import { existingIds } from './references.ts'
import { type Table, column, ownedBy } from './table.ts'

export interface ImportOptions {
  /** One bad row refuses them all. */
  readonly atomic?: boolean | undefined
  readonly dryRun?: boolean | undefined
  /** The last step inside the transaction. If it throws, nothing is stored. */
  readonly beforeCommit?: (() => Promise<unknown>) | undefined
}

export interface ImportReport {
  created: number
  skipped: number
  readonly failed: { readonly row: number; readonly code: ProblemCode; readonly detail: string }[]
  /** How many more failed than are listed. */
  moreFailed?: number
  ignoredColumns: string[]
}

/** A budget under which rows are counted, but not kept. */
const COUNT_ONLY = 0

type GoodRow = Exclude<ImportRow, { problem: Problem }>

/** Stores a file's good rows in one transaction. `open` is called again if that has to be retried. */
export function importRecords(
  session: WriteSession,
  table: Table,
  open: () => Promise<ImportFile>,
  { atomic, dryRun, beforeCommit: lastStep }: ImportOptions,
): Promise<ImportReport> {
  const run = async (tx: OpenSession): Promise<ImportReport> => {
    const { rows, ignoredColumns } = await open()
    const report: ImportReport = { created: 0, skipped: 0, failed: [], ignoredColumns: [] }
    const fail = (row: number, { code, message: detail }: Problem): void => {
      if (report.failed.length < limits.failedRows) report.failed.push({ row, code, detail })
      else report.moreFailed = (report.moreFailed ?? 0) + 1
    }
    for await (const batch of readingAhead(rows)) {
      const good = await withoutDangling(tx, table, batch)
      for (const each of good) if ('problem' in each) fail(each.row, each.problem)
      await store(
        tx,
        table,
        good.filter((each) => 'values' in each),
        report,
        fail,
      )
      if (atomic && report.failed.length) {
        throw invalid(
          report.failed.map(({ row, detail }) => ({
            pointer: `/${row}`,
            detail: `Row ${row}: ${detail}`,
          })),
        )
      }
    }
    await lastStep?.()
    report.failed.sort((a, b) => a.row - b.row)
    return { ...report, ignoredColumns: [...ignoredColumns] }
  }
  return session.atomically((tx) => (dryRun ? tx.attempt(run, { keep: false }) : run(tx)))
}

async function store(
  tx: OpenSession,
  table: Table,
  rows: readonly GoodRow[],
  report: ImportReport,
  fail: (row: number, problem: Problem) => void,
): Promise<void> {
  const count = (created: number, tried: number): void => {
    report.created += created
    report.skipped += tried - created
  }
  if (!hasWorkBeforeCommit(table.model, 'create')) {
    return count((await insert(tx, table, rows, COUNT_ONLY)).length, rows.length)
  }
  // A savepoint for each row would slow a long transaction to a crawl. So the batch is tried whole,
  // and only if a hook or a validator refuses a row is it done again row by row.
  const attempt = async (some: readonly GoodRow[]): Promise<Problem | undefined> => {
    try {
      return void count(await tx.attempt((step) => createEach(step, table, some)), some.length)
    } catch (error) {
      if (error instanceof Problem && error.status < 500) return error
      throw error
    }
  }
  if (!(await attempt(rows))) return
  for (const each of rows) {
    const refusal = await attempt([each])
    if (refusal) fail(each.row, refusal)
  }
}

/** One at a time, so that a hook sees each record as it would after a POST. */
async function createEach(
  tx: OpenSession,
  table: Table,
  rows: readonly GoodRow[],
): Promise<number> {
  let created = 0
  for (const each of rows) {
    for (const row of await insert(tx, table, [each])) {
      await beforeCommit(tx, table, 'create', row, { actor: tx.actor })
      created++
    }
  }
  return created
}

/** Skips a row whose unique key, or whose id in the file, is that of a record the user already has. */
function insert(
  tx: OpenSession,
  table: Table,
  rows: readonly GoodRow[],
  budget?: number,
): Promise<Row[]> {
  const { model } = table
  const fields = [...model.fields.values()]
  const objects = rows.map(({ id, values }) => {
    const object: Record<string, unknown> = { id: newId(model), _was: id }
    for (const [field, value] of values) object[field.name] = value
    return object
  })
  const types = join([
    sql`id uuid, _was uuid`,
    ...fields.map((field) => sql`${column(field)} ${typeOf(field)}`),
  ])
  const columns = [
    [sql`id`, sql`id`],
    [sql`owner`, sql`${tx.user}::uuid`],
    ...fields.map((field) => [column(field), column(field)] as const),
    ...initialState(model),
  ] as const
  // OFFSET keeps this a look-up for each row, whatever the statistics say of a table that is filling fast.
  const existing = Query.select([], table.name)
    .where(ownedBy(tx.user), sql`id = _file._was`)
    .toSql()
  const fresh = Query.select(
    columns.map(([, value]) => value),
    sql`jsonb_to_recordset(${JSON.stringify(objects)}) _file(${types})`,
  ).where(sql`_was is null or not exists (${existing} offset 0)`)
  const query = Query.insertFrom(
    table.name,
    columns.map(([name]) => name),
    fresh,
  ).onConflict(sql`do nothing`)
  return tx.run(withEvent(query, table, table.events.created, tx.actor), budget)
}

/** A foreign key would refuse the whole batch for one row, so references are looked up and held first. */
async function withoutDangling(
  tx: OpenSession,
  table: Table,
  batch: ImportRow[],
): Promise<ImportRow[]> {
  let rows = batch
  for (const field of table.model.fields.values()) {
    if (!field.reference) continue
    const { resource } = field.reference
    const idIn = (row: ImportRow): unknown =>
      'values' in row ? (row.values.get(field) ?? undefined) : undefined
    const found = await existingIds(tx, table, resource, rows.map(idIn).filter(Boolean))
    rows = rows.map((row) =>
      !idIn(row) || found.has(idIn(row))
        ? row
        : { row: row.row, problem: unknownReference(field.name, resource) },
    )
  }
  return rows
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
