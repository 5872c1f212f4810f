import pg from 'pg'
import type { UserId } from '../../src/id.ts'
import { limits } from '../../src/limits.ts'
import { Problem } from '../../src/problem.ts'
import type { Statement } from '../sql/sql.ts'
import { Connection } from './connection.ts'
import type { Row } from './exchange.ts'
import { isFatal } from './failures.ts'
import { Shares, WAIT_LIMIT } from './shares.ts'

export interface PoolOptions {
  readonly url: string
  /** Shown in pg_stat_activity. */
  readonly name: string
  readonly size: number
  readonly prepare: boolean
  /** See `Shares`. */
  readonly lendsReserve?: boolean | undefined
  /** Hears of each connection that cannot be made, or is lost in use. */
  readonly onFailure?: (cause: unknown) => void
}

/** A connection on loan for one transaction. The pg client stays inside it. */
export interface Lease {
  send(statements: readonly Statement[]): Promise<Row[][]>
  /** With `discard`, or after a fatal error, the connection is closed and not reused. */
  release(discard?: boolean): void
}

export class Pool {
  readonly name: string
  readonly #options: PoolOptions
  readonly #shares: Shares
  readonly #pool: pg.Pool
  readonly #connections = new WeakMap<pg.PoolClient, Connection>()

  constructor(options: PoolOptions) {
    this.name = options.name
    this.#options = options
    this.#shares = new Shares(options.size, options.lendsReserve)
    this.#pool = new pg.Pool({
      connectionString: options.url,
      application_name: `typestate-records ${options.name}`,
      max: this.#shares.most,
      connectionTimeoutMillis: limits.connectionWaitMs,
      idleTimeoutMillis: 60_000,
      allowExitOnIdle: true,
      keepAlive: true,
    })
    // The pool drops an idle connection that fails; there is nothing more to do.
    this.#pool.on('error', () => {})
  }

  /** A connection for the statements of these users, out of the share of one of them. */
  async acquire(users: readonly UserId[]): Promise<Lease> {
    const giveBack = await this.#shares.take(this.#shares.lightest(users))
    let client: pg.PoolClient | undefined
    const release = (discard: boolean): void => {
      client?.release(discard)
      giveBack()
    }
    try {
      client = await this.#pool.connect()
      return this.#lease(this.#connections.get(client) ?? (await this.#setUp(client)), release)
    } catch (cause) {
      release(true)
      this.#options.onFailure?.(cause)
      const detail = `The database is down, or gave no connection within ${WAIT_LIMIT}. Try again shortly.`
      throw new Problem('unavailable', detail, {}, { cause })
    }
  }

  usage(): { busy: number; idle: number; waiting: number } {
    const { totalCount, idleCount: idle } = this.#pool
    return { busy: totalCount - idle, idle, waiting: this.#shares.waiting }
  }

  close(): Promise<void> {
    return this.#pool.end()
  }

  async #setUp(client: pg.PoolClient): Promise<Connection> {
    const connection = new Connection(client, this.#options.prepare)
    await connection.setUp()
    this.#connections.set(client, connection)
    return connection
  }

  #lease(connection: Connection, release: (discard: boolean) => void): Lease {
    let sent = 0
    let broken = false
    return {
      send: async (statements) => {
        try {
          return await (sent++ ? connection.send(statements) : connection.start(statements))
        } catch (error) {
          if (!broken && isFatal(error)) {
            broken = true
            this.#options.onFailure?.(error)
          }
          throw error
        }
      },
      release: (discard = false) => release(discard || broken),
    }
  }
}
