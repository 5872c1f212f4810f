import { type Catalog, catalogOf, checkContext } from '../src/catalog.ts'
import type { UserId } from '../src/id.ts'
import type { JsonObject } from '../src/json.ts'
import { Problem } from '../src/problem.ts'
import type { Model } from '../src/resource/model.ts'
import { ensureUser, findUser, idForName } from './accounts/users.ts'
import { type AfterCommit, Convoy } from './connection/convoy.ts'
import { DirectSession } from './connection/direct.ts'
import type { Meter } from './connection/meter.ts'
import { type Lease, Pool } from './connection/pool.ts'
import { type Replica, Replicas } from './connection/replicas.ts'
import { type Access, NOBODY } from './connection/preamble.ts'
import type { ReadSession, Source, WriteSession } from './connection/session.ts'
import { Transaction, inside } from './connection/transaction.ts'
import type { ConnectionOptions } from './options.ts'
import type { Position } from './connection/wal-monitor.ts'
import { Followers } from './feed/followers.ts'
import { migrate, requireMigrated } from './migrations/apply.ts'
import { migrationsFor } from './migrations/folder.ts'
import { Query } from './sql/query.ts'
import { sql } from './sql/sql.ts'
import { capabilitiesFor } from './store/methods.ts'
import { constraintsOf } from './store/constraints.ts'
import { type Grant, type Table, tablesOf } from './store/table.ts'

export interface Routing {
  /** Allows a replica that has this position and the user's own writes. Without it, the primary. */
  readonly seen?: Position | undefined
  readonly onServer?: (server: 'primary' | 'replica') => unknown
}

/** A migrated database, its pools and its tables: what the routes and `openDatabase` stand on. */
export class Engine {
  readonly catalog: Catalog
  readonly tables: ReadonlyMap<string, Table>
  readonly grant: Grant
  readonly pools: Pool[] = []
  readonly replicas: Replicas | undefined
  readonly url: string
  readonly poolSize: number
  readonly followers: Followers
  /** Hears of what goes wrong in the background, where there is no caller to tell. */
  onWarning: (message: string, cause: unknown) => void = () => {}
  readonly #closing = new AbortController()
  readonly #reading: Source
  readonly #writing: Source | undefined
  #closed: Promise<unknown> | undefined

  /** Without a catalog it has only users and tokens, and leaves the resources' migrations alone. */
  static async open(
    catalog: Catalog | undefined,
    options: ConnectionOptions,
    context: object = {},
  ): Promise<Engine> {
    if (catalog) checkContext(catalog, context as JsonObject)
    const migrations = catalog && migrationsFor(catalog, options.migrations ?? 'migrations')
    await (options.readOnly ? requireMigrated : migrate)(options.url, migrations)
    return new Engine(catalog ?? catalogOf([]), options, context as JsonObject)
  }

  private constructor(catalog: Catalog, options: ConnectionOptions, context: JsonObject) {
    const { url, replicaUrls = [], readOnly = false, prepare = true, poolSize: size = 10 } = options
    this.catalog = catalog
    this.url = url
    this.poolSize = size
    this.grant = (session, needs, code) =>
      inside(session, () => code(capabilitiesFor(session, this.tables, context, needs)))
    this.tables = tablesOf(catalog, this.grant)
    const constraints = constraintsOf(catalog)
    const source = (access: Access, afterCommit?: AfterCommit): Source => {
      const pool = new Pool({ url, name: access, size, prepare })
      this.pools.push(pool)
      const acquire = (): Promise<Lease> => pool.acquire()
      const convoy = new Convoy(access, acquire, afterCommit)
      return { access, constraints, acquire, afterCommit, convoy: () => convoy }
    }
    const replicas = replicaUrls.length
      ? new Replicas({ url, size, prepare }, replicaUrls)
      : undefined
    this.replicas = replicas
    this.#reading = source('read')
    this.#writing = readOnly ? undefined : source('write', replicas?.noteWrite.bind(replicas))
    this.pools.push(...(replicas?.pools ?? []))
    this.followers = new Followers(this.reader(NOBODY))
  }

  get closing(): AbortSignal {
    return this.#closing.signal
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

  /** The id of a user who was authenticated elsewhere. A read-only process can tell it too. */
  async userNamed(name: string): Promise<UserId> {
    const found = await findUser(this.reader(NOBODY), name)
    return found ?? (this.readOnly ? idForName(name) : ensureUser(this.writer(NOBODY), name))
  }

  reader(user: UserId, routing: Routing = {}, meter?: Meter): ReadSession {
    return new DirectSession(this.#readSource(user, routing), user, meter)
  }

  writer(user: UserId, meter?: Meter): WriteSession {
    return new DirectSession(this.#writeSource(), user, meter)
  }

  begin(access: Access, user: UserId, routing: Routing = { seen: 0n }, meter?: Meter): Transaction {
    return new Transaction(
      access === 'read' ? this.#readSource(user, routing) : this.#writeSource(),
      user,
      meter,
    )
  }

  async close(): Promise<void> {
    this.#closing.abort()
    this.#closed ??= Promise.all([
      this.replicas?.close(),
      ...this.pools.map((pool) => pool.close()),
    ])
    await this.#closed
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #readSource(user: UserId, { seen, onServer }: Routing): Source {
    const primary = this.#reading
    const choose = (): Replica | undefined =>
      seen === undefined ? undefined : this.replicas?.choose(user, seen)
    return {
      access: 'read',
      constraints: primary.constraints,
      acquire: async () => {
        const lease = await choose()
          ?.acquire()
          .catch(() => undefined)
        onServer?.(lease ? 'replica' : 'primary')
        return lease ?? primary.acquire()
      },
      convoy: (again) => {
        const replica = again ? undefined : choose()
        onServer?.(replica ? 'replica' : 'primary')
        return replica?.convoy ?? primary.convoy(again)
      },
    }
  }

  #writeSource(): Source {
    if (!this.#writing) throw readOnlyProblem()
    return this.#writing
  }
}

export function readOnlyProblem(): Problem {
  return new Problem('read_only', 'This instance serves only reads. Send writes to another.')
}
