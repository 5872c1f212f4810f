import { limits } from '../../src/limits.ts'
import { type Problem, type ProblemCode, invalid } from '../../src/problem.ts'

export interface ImportReport {
  created: number
  skipped: number
  readonly failed: { readonly row: number; readonly code: ProblemCode; readonly detail: string }[]
  /** How many more failed than are listed. */
  moreFailed?: number
  ignoredColumns: string[]
  /** The code page that was assumed, for a file that is not Unicode and names none. */
  guessedEncoding?: string
}

export function emptyReport(): ImportReport {
  return { created: 0, skipped: 0, failed: [], ignoredColumns: [] }
}

export function noteStored(report: ImportReport, created: number, tried: number): void {
  report.created += created
  report.skipped += tried - created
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
