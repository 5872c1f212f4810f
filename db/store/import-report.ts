import { limits } from '../../src/limits.ts'
import { type Problem, type ProblemCode, invalid } from '../../src/problem.ts'

export interface ImportReport {
  created: number
  /** Only where the rows are upserts. */
  updated?: number
  skipped: number
  readonly failed: { readonly row: number; readonly code: ProblemCode; readonly detail: string }[]
  /** How many more failed than are listed. */
  moreFailed?: number
  ignoredColumns: string[]
  /** The code page that was assumed, for a file that is not Unicode and names none. */
  guessedEncoding?: string
}

export function emptyReport(upserts: boolean): ImportReport {
  return { created: 0, ...(upserts && { updated: 0 }), skipped: 0, failed: [], ignoredColumns: [] }
}

/** A row that created nothing has met a record, which an upsert updates and any other leaves. */
export function noteStored(report: ImportReport, created: number, tried: number): void {
  report.created += created
  if (report.updated === undefined) report.skipped += tried - created
  else report.updated += tried - created
}

export function noteFailure(report: ImportReport, row: number, problem: Problem): void {
  const { code, message: detail } = problem
  if (report.failed.length < limits.failedRows) report.failed.push({ row, code, detail })
  else report.moreFailed = (report.moreFailed ?? 0) + 1
}

/** The answer to an atomic import in which rows failed. */
export function refusalOf({ failed }: ImportReport): Problem {
  return invalid(
    failed.map(({ row, detail }) => ({ pointer: `/${row}`, detail: `Row ${row}: ${detail}` })),
  )
}
