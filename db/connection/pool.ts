import pg from 'pg'
import { limits } from '../../src/limits.ts'
import { Problem } from '../../src/problem.ts'
import type { Statement } from '../sql/sql.ts'
import { Backlog } from './backlog.ts'
import { Exchange, type Row } from './exchange.ts'
import { isFatal } from './failures.ts'
import { PreparedStatements } from './prepared.ts'

export interface PoolOptions {
  readonly url: string
  /** Shown in pg_stat_activity. */
  readonly name: string
  readonly size: number
  readonly prepare: boolean
}

/** A connection on loan. The pg client stays inside it. */
export interface Lease {
  send(statements: readonly Statement[]): Promise<Row[][]>
  /** With `discard`, or after a fatal error, the connection is closed and not reused. */
  release(discard?: boolean): void
}

/** PostgreSQL enforces the statement limit. Past this, it is the server or the network that is gone. */
const SILENCE_MS = limits.statementMs + 2000

export class Pool {
  readonly name: string
  readonly #backlog: Backlog
  readonly #pool: pg.Pool
  readonly #prepared = new WeakMap<pg.PoolClient, PreparedStatements>()

  constructor({ url, name, size, prepare }: PoolOptions) {
    this.name = name
    this.#backlog = new Backlog(size)
    this.#pool = new pg.Pool({
      connectionString: url,
      application_name: `typestate-records ${name}`,
      max: size,
      connectionTimeoutMillis: limits.connectionWaitMs,
      idleTimeoutMillis: 60_000,
      allowExitOnIdle: true,
      keepAlive: true,
    })
    // The pool drops an idle connection that fails; there is nothing more to do.
    this.#pool.on('error', () => {})
    this.#pool.on('connect', (client) => {
      // Unheard, the failure of a connection on loan would end the process. Its next send reports it.
      client.on('error', () => {})
      if (prepare) this.#prepared.set(client, new PreparedStatements())
    })
  }

  async acquire(): Promise<Lease> {
    const client = await this.#connect()
    const prepared = this.#prepared.get(client)
    const since = performance.now()
    let broken = false
    return {
      send: async (statements) => {
        const timer = setTimeout(() => client.connection.stream.destroy(), SILENCE_MS)
        try {
          return await client.query(new Exchange(statements, prepared)).results
        } catch (error) {
          broken ||= isFatal(error)
          throw error
        } finally {
          clearTimeout(timer)
        }
      },
      release: (discard = false) => {
        this.#backlog.noteLoan(performance.now() - since)
        client.release(discard || broken)
      },
    }
  }

  usage(): { busy: number; idle: number; waiting: number } {
    const { totalCount, idleCount: idle, waitingCount: waiting } = this.#pool
    return { busy: totalCount - idle, idle, waiting }
  }

  async #connect(): Promise<pg.PoolClient> {
    const leave = this.#backlog.join()
    try {
      return await this.#pool.connect()
    } catch (cause) {
      const detail = `The database is down, or had no free connection within the limit of ${limits.connectionWaitMs / 1000} s. Try again shortly.`
      throw new Problem('unavailable', detail, {}, { cause })
    } finally {
      leave()
    }
  }

  close(): Promise<void> {
    return this.#pool.end()
  }
}
