import type pg from 'pg'
import { limits } from '../../src/limits.ts'
import type { Statement } from '../sql/sql.ts'
import { Exchange, type Row } from './exchange.ts'
import { isFatal, mayBeFatal } from './failures.ts'
import { isBegin } from './preamble.ts'
import { PreparedStatements } from './prepared.ts'
import { SETTINGS, setting } from './settings.ts'

/** PostgreSQL enforces the statement limit. Past this, it is the server or the network that is gone. */
const SILENCE_MS = limits.statementMs + 2000

// A server greets a client with its process's id. A pooler has many processes, and makes one up.
const IS_POOLED = 'pg_catalog.pg_backend_pid() <> $1'
const SET_UP = `select ${IS_POOLED}, ${setting(SETTINGS, IS_POOLED)}`
const SET_LOCALLY: Statement = { text: `select ${setting(SETTINGS, 'true')}`, values: [] }

/**
 * One connection, whose statements all run under `SETTINGS`. A session of our own is told them once,
 * so they cost a request nothing. A pooler's sessions are shared, so there each transaction is told.
 */
export class Connection {
  readonly #client: pg.PoolClient
  readonly #prepared: PreparedStatements | undefined
  #isPooled: boolean | undefined
  #failure: Error | undefined

  constructor(client: pg.PoolClient, prepare: boolean) {
    this.#client = client
    this.#prepared = prepare ? new PreparedStatements() : undefined
    // Unheard, the failure of a connection on loan would end the process. Its next send reports it.
    client.on('error', (error) => (this.#failure ??= error))
  }

  async setUp(): Promise<void> {
    const { processID } = this.#client as { processID?: number } // The driver's types leave it out.
    const [rows] = await this.#exchange([{ text: SET_UP, values: [String(processID ?? 0)] }])
    this.#isPooled = rows?.[0]?.[0] !== 'f'
  }

  /** Sends the statements with which a transaction starts. */
  async start(statements: readonly Statement[]): Promise<Row[][]> {
    if (!this.#isPooled) return this.send(statements)
    const at = isBegin(statements[0]) ? 1 : 0
    return (await this.send(statements.toSpliced(at, 0, SET_LOCALLY))).toSpliced(at, 1)
  }

  /** An error that is not `isFatal` means that the server undid the statements, and is still there. */
  async send(statements: readonly Statement[]): Promise<Row[][]> {
    try {
      if (this.#failure) throw this.#failure
      return await this.#exchange(statements, this.#prepared)
    } catch (cause) {
      if (isFatal(cause) || !mayBeFatal(cause) || (await this.#answers())) throw cause
      throw new Error('The server ended the connection.', { cause })
    }
  }

  #answers(): Promise<boolean> {
    return this.#exchange([]).then(
      () => true,
      () => false,
    )
  }

  async #exchange(
    statements: readonly Statement[],
    prepared?: PreparedStatements,
  ): Promise<Row[][]> {
    const timer = setTimeout(() => this.#client.connection.stream.destroy(), SILENCE_MS)
    try {
      return await this.#client.query(new Exchange(statements, prepared)).results
    } finally {
      clearTimeout(timer)
    }
  }
}
