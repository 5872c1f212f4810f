// The one place where a PostgreSQL error becomes a problem. It goes by SQLSTATE, never by wording.
import pg from 'pg'
import { limits } from '../../src/limits.ts'
import { Problem } from '../../src/problem.ts'

/** What to tell the caller when a constraint is violated, by the constraint's name. */
export type Constraints = ReadonlyMap<string, (deleting: boolean) => Problem>

const LOST = 'The connection to the database was lost. A write may or may not have been stored.'
const CONTENDED = 'The write collided with another, and was undone. Try again.'
const STALE =
  'The database has lost a prepared statement. Behind a pooler, set DATABASE_PREPARE=false.'

interface Failure {
  readonly code?: 'unavailable' | 'too_large'
  readonly detail: string
  /** The connection cannot be used again. */
  readonly fatal?: true
  /** The transaction was undone, and may well succeed if it is run again. */
  readonly transient?: true
}

/** By SQLSTATE, or by its class: the first two characters. */
const FAILURES: Readonly<Record<string, Failure>> = {
  '08': { detail: LOST, fatal: true },
  '25006': { detail: 'The database is not accepting writes. Try again shortly.', fatal: true },
  '25P03': {
    detail: `The transaction was idle for the limit of ${limits.idleTransactionMs / 1000} s.`,
    fatal: true,
  },
  '25P04': {
    detail:
      "The transaction passed the database's transaction_timeout. Ask for less, or try again.",
    fatal: true,
  },
  '26000': { detail: STALE, fatal: true },
  '42P05': { detail: STALE, fatal: true },
  '40001': { detail: CONTENDED, transient: true },
  '40P01': { detail: CONTENDED, transient: true },
  '53': { detail: 'The database is out of resources. Try again shortly.' },
  '54': { code: 'too_large', detail: 'The record is larger than the database can store or index.' },
  '55P03': { detail: CONTENDED },
  '57014': {
    detail: `The query passed the limit of ${limits.statementMs / 1000} s. Ask for less, or try again.`,
  },
  '57': { detail: LOST, fatal: true },
  '58': { detail: "The database's storage or system failed. Try again shortly." },
}

function failureOf(error: unknown): Failure | undefined {
  // Anything that the server did not say came from the socket.
  if (!(error instanceof pg.DatabaseError)) return FAILURES['08']
  const state = error.code ?? ''
  return FAILURES[state] ?? FAILURES[state.slice(0, 2)]
}

export function isFatal(error: unknown): boolean {
  return failureOf(error)?.fatal === true
}

/** An error of any class can end a session. Its severity tells, but in the server's own language. */
export function mayBeFatal(error: unknown): boolean {
  return error instanceof pg.DatabaseError && error.severity !== 'ERROR'
}

/** The SQLSTATE, if a server that is up has said no. */
export function refusalIn(error: unknown): string | undefined {
  const isRefusal = error instanceof pg.DatabaseError && !isFatal(error) && !isTimeout(error)
  return isRefusal ? error.code : undefined
}

export function isTimeout(error: unknown): boolean {
  return error instanceof pg.DatabaseError && error.code === '57014'
}

export function isTransient(error: unknown): boolean {
  const cause = error instanceof Problem ? error.cause : undefined
  return cause instanceof pg.DatabaseError && failureOf(cause)?.transient === true
}

export function wasCutOff(error: unknown): boolean {
  return error instanceof Problem && error.message === LOST
}

/** Gives back an error that no input should be able to cause as it is, to be logged as a bug. */
export function explain(error: unknown, constraints: Constraints, deleting: boolean): unknown {
  if (error instanceof Problem) return error
  const failure = failureOf(error)
  if (failure)
    return new Problem(failure.code ?? 'unavailable', failure.detail, {}, { cause: error })
  // The stores ask the rules first, so a policy refuses a row only if something changed in between.
  if (
    error instanceof pg.DatabaseError &&
    error.code === '42501' &&
    error.routine === 'ExecWithCheckOptions'
  ) {
    const detail = 'Your rights changed meanwhile, and row-level security refused the write.'
    return new Problem('forbidden', detail, {}, { cause: error })
  }
  const violated = error instanceof pg.DatabaseError ? error.constraint : undefined
  return constraints.get(violated ?? '')?.(deleting) ?? error
}
