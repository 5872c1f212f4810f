import { NOBODY, type Standing, standingOf } from '../src/access/standing.ts'
import type { Need } from '../src/capability.ts'
import { type Catalog, catalogOf, checkContext, sharesRecords } from '../src/catalog.ts'
import type { UserId } from '../src/id.ts'
import { type Clock, createClock } from '../src/jobs/clock.ts'
import type { JsonObject } from '../src/json.ts'
import { Problem } from '../src/problem.ts'
import type { Model } from '../src/resource/model.ts'
import { Targets } from '../src/webhooks/targets.ts'
import { Titles } from './accounts/titles.ts'
import { ensureUser, findAccount, idForName } from './accounts/users.ts'
import { Convoy } from './connection/convoy.ts'
import { DirectSession } from './connection/direct.ts'
import type { Meter } from './connection/meter.ts'
import { Pool, type PoolOptions } from './connection/pool.ts'
import type { Replica } from './connection/replica.ts'
import { Replicas } from './connection/replicas.ts'
import type { Access } from './connection/preamble.ts'
import type { ReadSession, Source, WriteSession } from './connection/session.ts'
import { inside } from './connection/nesting.ts'
import { Transaction } from './connection/transaction.ts'
import { type ConnectionOptions, poolSizeOf } from './options.ts'
import type { Position } from './connection/wal-monitor.ts'
import { type Warn, Warnings } from './connection/warnings.ts'
import { Followers } from './feed/followers.ts'
import { whileWanted } from './jobs/patience.ts'
import { Worker } from './jobs/worker.ts'
import { migrate, requireMigrated } from './migrations/apply.ts'
import { migrationsFor } from './migrations/folder.ts'
import { type DatabaseServer, reachServer } from './server.ts'
import { Query } from './sql/query.ts'
import { sql } from './sql/sql.ts'
import { capabilitiesFor } from './store/methods.ts'
import { constraintsOf } from './store/constraints.ts'
import { type Grant, type Table, tablesOf } from './store/table.ts'
import { Dispatcher } from './webhooks/dispatcher.ts'

export interface Routing {
  /** Allows a replica that has this position and the user's own writes. Without it, the primary. */
  readonly seen?: Position | undefined
  readonly onServer?: (server: 'primary' | 'replica') => unknown
}

type EngineOptions = ConnectionOptions & Pick<PoolOptions, 'lendsReserve'>

/** Where one user's connections to the primary come from. */
type SourceFor = (user: UserId) => Source

/** A migrated database, its pools and its tables: what the routes and `openDatabase` stand on. */
export class Engine {
  readonly catalog: Catalog
  readonly tables: ReadonlyMap<string, Table>
  readonly grant: Grant
  readonly pools: Pool[] = []
  readonly replicas: Replicas | undefined
  /** The primary's: the one that was given, or the embedded server's. */
  readonly url: string
  readonly poolSize: number
  readonly followers: Followers
  readonly clock: Clock
  readonly migrationCount: number
  /** It runs nothing until it is started. A read-only instance has none. */
  readonly worker: Worker | undefined
  /** Nor does this. There is one only if webhooks may go somewhere. */
  readonly webhooks: Dispatcher | undefined
  /** Whether a team or the service owns any records. If not, nobody has titles. */
  readonly isShared: boolean
  readonly hasServiceRecords: boolean
  readonly titles = new Titles((actor) => this.reader({ actor, user: NOBODY }))
  /** When a token, a user or a membership last changed here. What was learnt before may be untrue. */
  changedAt = -Infinity
  readonly #server: DatabaseServer
  readonly #context: JsonObject
  readonly #warnings = new Warnings()
  readonly #closing = new AbortController()
  readonly #reading: SourceFor
  readonly #writing: SourceFor | undefined
  #closed: Promise<unknown> | undefined

  /** Without a catalog it has only users and tokens, and leaves the resources' migrations alone. */
  static async open(
    catalog: Catalog | undefined,
    options: EngineOptions,
    context: object = {},
  ): Promise<Engine> {
    if (catalog) checkContext(catalog, context as JsonObject)
    const migrations = catalog && migrationsFor(catalog, options.migrations ?? 'migrations')
    const server = await reachServer(options)
    try {
      if (options.readOnly) await requireMigrated(server.url, migrations)
      else await migrate(server.url, migrations, { clock: options.clock })
      return new Engine(
        server,
        catalog ?? catalogOf([]),
        options,
        context as JsonObject,
        migrations?.length,
      )
    } catch (error) {
      await server[Symbol.asyncDispose]()
      throw error
    }
  }

  private constructor(
    server: DatabaseServer,
    catalog: Catalog,
    options: EngineOptions,
    context: JsonObject,
    migrationCount = 0,
  ) {
    const { url } = server
    const { replicaUrls = [], readOnly = false, prepare = true } = options
    const size = poolSizeOf(options)
    const targets = new Targets(options.webhookTargets ?? [])
    this.catalog = catalog
    this.isShared = sharesRecords(catalog)
    this.hasServiceRecords = [...catalog.models.values()].some(({ access }) =>
      access.ownedBy.includes('service'),
    )
    this.url = url
    this.#server = server
    this.poolSize = size
    this.clock = options.clock ?? createClock()
    this.migrationCount = migrationCount
    this.#context = context
    this.grant = (session, needs, code) =>
      whileWanted(session, () => inside(session, () => code(this.capabilities(session, needs))))
    const expectJob = (): void => this.worker?.expectJob()
    this.tables = tablesOf(catalog, { grant: this.grant, clock: this.clock, expectJob })
    const constraints = constraintsOf(catalog)
    const pooling = { url, size, prepare, lendsReserve: options.lendsReserve }
    const replicas = replicaUrls.length
      ? new Replicas(pooling, replicaUrls, this.#warnings.warn)
      : undefined
    const sourceFor = (access: Access): SourceFor => {
      const pool = new Pool({ ...pooling, name: access })
      this.pools.push(pool)
      const afterCommit = access === 'write' ? replicas?.noteWrite.bind(replicas) : undefined
      const shared = new Convoy(access, (users) => pool.acquire(users), afterCommit)
      const convoy = (): Convoy => shared
      return (user) => ({
        access,
        constraints,
        acquire: () => pool.acquire([user]),
        afterCommit,
        convoy,
      })
    }
    this.replicas = replicas
    this.#reading = sourceFor('read')
    this.#writing = readOnly ? undefined : sourceFor('write')
    this.pools.push(...(replicas?.pools ?? []))
    this.followers = new Followers(this)
    this.worker = readOnly ? undefined : new Worker(this)
    this.webhooks = readOnly || targets.isEmpty ? undefined : new Dispatcher(this, targets)
  }

  /** Hears of what goes wrong in the background, where there is no caller to tell. */
  get onWarning(): Warn {
    return this.#warnings.warn
  }

  set onWarning(listener: Warn) {
    this.#warnings.sendTo(listener)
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

  capabilities(session: WriteSession, needs: readonly Need[]): JsonObject {
    return capabilitiesFor(session, this.tables, this.#context, needs)
  }

  /** Throws an `unavailable` problem if the database does not answer. */
  async ping(): Promise<void> {
    await this.reader(NOBODY).run(Query.select([sql`1`]))
  }

  /**
   * The id of a user who was authenticated elsewhere, unless they are disabled. A read-only process
   * can tell it too. Only a sign-in `mayBeNew`: a stream that checks on its user must not bring back
   * the name of one who has been erased.
   */
  async userNamed(name: string, { mayBeNew }: { mayBeNew: boolean }): Promise<UserId | undefined> {
    const reader = this.reader(NOBODY)
    const found = await findAccount(reader, name)
    if (found) return found.isActive ? found.id : undefined
    if (this.readOnly) return idForName(reader, name)
    return mayBeNew ? ensureUser(this.writer(NOBODY), name) : undefined
  }

  /**
   * Has a change to what a user may do bind on this instance before it is answered. Also after an
   * error, as the commit may have gone through.
   */
  binding<T>(change: Promise<T>, actor: UserId, affected = actor): Promise<T> {
    return change.finally(() => {
      this.changedAt = performance.now()
      this.titles.distrustAll()
      this.replicas?.shareWrite(actor, affected)
    })
  }

  reader(who: UserId | Standing, routing: Routing = {}, meter?: Meter): ReadSession {
    const standing = standingOf(who)
    return new DirectSession(this.#readSource(standing.actor, routing), standing, meter)
  }

  writer(who: UserId | Standing, meter?: Meter): WriteSession {
    const standing = standingOf(who)
    return new DirectSession(this.#writeSource(standing.actor), standing, meter)
  }

  begin(
    access: Access,
    who: UserId | Standing,
    routing: Routing = { seen: 0n },
    meter?: Meter,
  ): Transaction {
    const standing = standingOf(who)
    const { actor } = standing
    const source = access === 'read' ? this.#readSource(actor, routing) : this.#writeSource(actor)
    return new Transaction(source, standing, meter)
  }

  /** Begins all that happens without a request. A read-only instance does none of it. */
  startWorking(): void {
    this.worker?.start()
    this.webhooks?.start()
  }

  /** For good. What is under way has a few seconds to end, and is then left to other instances. */
  async stopWorking(): Promise<void> {
    await Promise.all([this.worker?.stop(), this.webhooks?.stop()])
  }

  async close(): Promise<void> {
    this.#closing.abort()
    await this.stopWorking()
    this.#closed ??= Promise.all([
      this.replicas?.close(),
      ...this.pools.map((pool) => pool.close()),
    ]).finally(() => this.#server[Symbol.asyncDispose]())
    await this.#closed
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #readSource(user: UserId, { seen, onServer }: Routing): Source {
    const primary = this.#reading(user)
    const choose = (): Replica | undefined =>
      seen === undefined ? undefined : this.replicas?.choose(user, seen)
    return {
      access: 'read',
      constraints: primary.constraints,
      acquire: async () => {
        const lease = await choose()
          ?.acquire([user])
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

  #writeSource(user: UserId): Source {
    if (!this.#writing) throw readOnlyProblem()
    return this.#writing(user)
  }
}

export function readOnlyProblem(): Problem {
  return new Problem('read_only', 'This instance serves only reads. Send writes to another.')
}
