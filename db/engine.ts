import { type Catalog, checkContext } from '../src/catalog.ts'
import type { UserId } from '../src/id.ts'
import type { JsonObject } from '../src/json.ts'
import { Problem } from '../src/problem.ts'
import type { Model } from '../src/resource/model.ts'
import { DirectSession } from './connection/direct.ts'
import { Pool } from './connection/pool.ts'
import { type Access, NOBODY } from './connection/preamble.ts'
import type { ReadSession, Source, WriteSession } from './connection/session.ts'
import { Transaction, inside } from './connection/transaction.ts'
import type { ConnectionOptions } from './options.ts'
import { migrate } from './schema/migrate.ts'
import { Query } from './sql/query.ts'
import { sql } from './sql/sql.ts'
import { capabilitiesFor } from './store/bind.ts'
import { constraintsOf } from './store/constraints.ts'
import { type Grant, type Table, tablesOf } from './store/table.ts'

/** A migrated database, its pools and its tables: what the routes and `openDatabase` stand on. */
export class Engine {
  readonly catalog: Catalog
  readonly tables: ReadonlyMap<string, Table>
  readonly grant: Grant
  readonly #pools: Pool[] = []
  readonly #reading: Source
  readonly #writing: Source | undefined
  #closed: Promise<unknown> | undefined

  static async open(
    catalog: Catalog,
    options: ConnectionOptions,
    context: object = {},
  ): Promise<Engine> {
    checkContext(catalog, context as JsonObject)
    await migrate(options.url, catalog, options.readOnly ?? false)
    return new Engine(catalog, options, context as JsonObject)
  }

  private constructor(catalog: Catalog, options: ConnectionOptions, context: JsonObject) {
    const { url, readOnly = false, prepare = true, poolSize: size = 10 } = options
    this.catalog = catalog
    this.grant = (session, needs, code) =>
      inside(session, () => code(capabilitiesFor(session, this.tables, context, needs)))
    this.tables = tablesOf(catalog, this.grant)
    const constraints = constraintsOf(catalog)
    const source = (access: Access): Source => {
      const pool = new Pool({ url, name: access, size, prepare })
      this.#pools.push(pool)
      return { access, constraints, acquire: () => pool.acquire() }
    }
    this.#reading = source('read')
    this.#writing = readOnly ? undefined : source('write')
  }

  get readOnly(): boolean {
    return !this.#writing
  }

  table({ name }: Model): Table {
    const table = this.tables.get(name)
    if (!table) throw new TypeError(`${name} is not one of this database's resources.`)
    return table
  }

  /** Throws an `unavailable` problem if the database does not answer. */
  async ping(): Promise<void> {
    await this.reader(NOBODY).run(Query.select([sql`1`]))
  }

  reader(user: UserId): ReadSession {
    return new DirectSession(this.#reading, user)
  }

  writer(user: UserId): WriteSession {
    return new DirectSession(this.#source('write'), user)
  }

  begin(access: Access, user: UserId): Transaction {
    return new Transaction(this.#source(access), user)
  }

  async close(): Promise<void> {
    await (this.#closed ??= Promise.all(this.#pools.map((pool) => pool.close())))
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #source(access: Access): Source {
    const source = access === 'read' ? this.#reading : this.#writing
    if (!source) throw readOnlyProblem()
    return source
  }
}

export function readOnlyProblem(): Problem {
  return new Problem('read_only', 'This instance serves only reads. Send writes to another.')
}
