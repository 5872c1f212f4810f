import type { Connection, Submittable } from 'pg'
import type { Statement } from '../sql/sql.ts'
import type { PreparedStatements } from './prepared.ts'

/** A row's columns, as text. */
export type Row = readonly (string | null)[]

/** Stands in for a row that arrived after the exchange's budget was spent. */
export const SKIPPED: Row = []

/**
 * Several statements in one write to the socket, under one Sync: one round trip. Outside BEGIN they
 * are also one transaction, which is how a request sets its user and runs its query in a single step.
 */
export class Exchange implements Submittable {
  /** The rows of the last statement. */
  readonly rows: Promise<Row[]>
  readonly #statements: readonly Statement[]
  readonly #prepared: PreparedStatements | undefined
  readonly #rows: Row[] = []
  #budget: number
  #completed = 0
  #resolve!: (rows: Row[]) => void
  #reject!: (error: Error) => void

  constructor(
    statements: readonly Statement[],
    prepared: PreparedStatements | undefined,
    budget = Infinity,
  ) {
    this.#statements = statements
    this.#prepared = prepared
    this.#budget = budget
    this.rows = new Promise((resolve, reject) => {
      this.#resolve = resolve
      this.#reject = reject
    })
  }

  submit(connection: Connection): void {
    connection.stream.cork()
    for (const name of this.#prepared?.takeDropped() ?? []) {
      connection.close({ type: 'S', name }, true)
    }
    for (const { text, values } of this.#statements) {
      let name = this.#prepared?.nameOf(text)
      if (name === undefined) {
        name = this.#prepared?.add(text) ?? ''
        connection.parse({ name, text, types: [] }, true)
      }
      connection.bind({ statement: name, values: [...values] }, true)
      connection.execute({}, true)
    }
    connection.sync()
    connection.stream.uncork()
  }

  handleDataRow({ fields }: { fields: Row }): void {
    if (this.#completed < this.#statements.length - 1) return
    this.#rows.push(this.#budget > 0 ? fields : SKIPPED)
    this.#budget -= fields[0]?.length ?? 0
  }

  handleCommandComplete(): void {
    this.#completed++
  }

  // Not sooner: rows arrive before the commit, which can still fail.
  handleReadyForQuery(): void {
    this.#resolve(this.#rows)
  }

  handleError(error: Error): void {
    // The server skipped whatever came after the failure, so those may never have been prepared.
    for (const { text } of this.#statements.slice(this.#completed)) this.#prepared?.forget(text)
    this.#reject(error)
  }
}
