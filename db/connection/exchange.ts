import type { Connection, Submittable } from 'pg'
import type { Statement } from '../sql/sql.ts'
import type { PreparedStatements } from './prepared.ts'

/** A row's columns, as text. */
export type Row = readonly (string | null)[]

/** Stands in for a row that arrived after its statement's budget was spent. */
export const SKIPPED: Row = []

/**
 * Several statements in one write to the socket, under one Sync: one round trip. Outside BEGIN they
 * are also one transaction, which is how a request sets its user and runs its query in a single step.
 */
export class Exchange implements Submittable {
  /** The rows of each statement. */
  readonly results: Promise<Row[][]>
  readonly #statements: readonly Statement[]
  readonly #prepared: PreparedStatements | undefined
  readonly #completed: Row[][] = []
  #rows: Row[] = []
  #spent = 0
  #resolve!: (results: Row[][]) => void
  #reject!: (error: Error) => void

  constructor(statements: readonly Statement[], prepared: PreparedStatements | undefined) {
    this.#statements = statements
    this.#prepared = prepared
    this.results = new Promise((resolve, reject) => {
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
    const { budget = Infinity, gauge } = this.#statements[this.#completed.length] ?? {}
    const isWanted = this.#spent < budget
    for (const field of fields) this.#spent += field?.length ?? 0
    this.#rows.push(isWanted && (gauge?.hasRoom(this.#spent) ?? true) ? fields : SKIPPED)
  }

  handleCommandComplete(): void {
    this.#completed.push(this.#rows)
    this.#rows = []
    this.#spent = 0
  }

  // Not sooner: rows arrive before the commit, which can still fail.
  handleReadyForQuery(): void {
    this.#resolve(this.#completed)
  }

  handleError(error: Error): void {
    // The server skipped whatever came after the failure, so those may never have been prepared.
    for (const { text } of this.#statements.slice(this.#completed.length))
      this.#prepared?.forget(text)
    this.#reject(error)
  }
}
