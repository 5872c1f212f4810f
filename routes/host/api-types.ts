// Apart from its use, so that users' compilers do not follow it to the engine, and on to `pg`.
import type { FastifyPluginAsync } from 'fastify'
import type { InTeam } from '../../src/access/caller-types.ts'
import type { Visitor } from '../../src/access/principals.ts'
import type { TeamId, UserId } from '../../src/id.ts'
import type { Mode, ReadOnly, ReadWrite } from '../../src/mode.ts'
import type { Resources } from '../../src/resource/record.ts'
import type { Database, TransactionFor } from '../../src/transaction.ts'

/** A Fastify request, whatever its route's types. */
export interface AnyRequest {
  readonly url: string
  readonly routeOptions: object
}

export interface WriteOptions {
  /** The team whose records are meant, or `true` for the one that the `Team` header must name. */
  readonly team?: TeamId | true
}

export interface ReadOptions extends WriteOptions {
  /** Lets in visitors too, who read what is open to anyone. */
  readonly access?: 'anyone'
}

type Person<Options> = 'access' extends keyof Options ? UserId | Visitor : UserId

type CallerWith<Options> = Options extends { team: TeamId | true }
  ? InTeam<Person<Options>>
  : Person<Options>

/** Runs `work` in one transaction, as whoever `authenticate` says made the request. */
export interface AsCaller<M extends Mode, All extends Resources, Known> {
  <T>(request: AnyRequest, work: (tx: TransactionFor<M, All, UserId>) => Promise<T>): Promise<T>
  <T, Options extends Known>(
    request: AnyRequest,
    options: Options & Record<Exclude<keyof Options, keyof Known>, never>,
    work: (tx: TransactionFor<M, All, CallerWith<Options>>) => Promise<T>,
  ): Promise<T>
}

/** What `records` returns with `readOnly`. */
export interface ReadOnlyApi<All extends Resources> extends FastifyPluginAsync {
  /** The database, for work that is no caller's. The app's `close` closes it. */
  readonly db: Database<ReadOnly, All>
  /** The URL of that database, which may be the embedded server's. */
  readonly url: string
  readonly read: AsCaller<ReadOnly, All, ReadOptions>
}

/** What `records` returns: the plugin, and its database for your own routes. */
export interface Api<All extends Resources> extends ReadOnlyApi<All> {
  readonly db: Database<ReadWrite, All>
  readonly write: AsCaller<ReadWrite, All, WriteOptions>
}
