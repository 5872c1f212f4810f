import type { Standing } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import type { Kind, Query, Select } from '../sql/query.ts'
import type { Sql } from '../sql/sql.ts'
import type { AfterCommit, Convoy } from './convoy.ts'
import type { Draft, Drafts } from './drafts.ts'
import type { Row } from './exchange.ts'
import type { Constraints } from './failures.ts'
import type { Lease } from './pool.ts'
import type { Access } from './preamble.ts'

/**
 * Where a store sends its queries, on behalf of one user. A store cannot tell whether each query is
 * a transaction of its own or part of a longer one, so there is one code path for both.
 */
export interface ReadSession {
  readonly standing: Standing
  readonly user: UserId
  /** Rows that come after `budget` characters are `SKIPPED`. */
  run(query: Query<Select>, budget?: number): Promise<Row[]>
  /** Runs several queries as one transaction, or as part of the one that is open. */
  atomically<T>(work: (session: ReadSession) => Promise<T>): Promise<T>
}

export interface WriteSession {
  readonly standing: Standing
  readonly user: UserId
  /** Who set the transaction off. It differs from `user` only after `as`. */
  readonly actor: UserId
  readonly run: (query: Query<Kind>, budget?: number) => Promise<Row[]>
  atomically<T>(work: (session: OpenSession) => Promise<T>): Promise<T>
}

/** A session inside a write transaction. */
export interface OpenSession extends WriteSession {
  /** The same transaction and actor, as another user or with another authority. */
  as(who: UserId | Standing): OpenSession
  /** If `work` throws, or is not to be kept, only its own writes are undone. */
  attempt<T>(work: (session: OpenSession) => Promise<T>, options?: { keep: boolean }): Promise<T>
  /**
   * Checks references once `work` is done, so that it can delete records in any order. Long work
   * calls `checkSoFar`, which gets those checks out of the way if they already pass.
   */
  deferringReferences<T>(work: (checkSoFar: () => Promise<void>) => Promise<T>): Promise<T>
  /** Whether this session is somewhere inside such work. */
  defersReferences(): boolean
  /**
   * Takes memory for what the work has gathered. If there is none the transaction is undone, so that
   * it waits holding no lock, and then runs again with room for the `most` that it can gather.
   */
  claim(size: number, most: number): void
  /** For long work that finds an owner's rows by these columns. */
  correctStatistics(table: Sql, owner: string, columns: readonly Sql[]): Promise<void>
  readonly drafts: Drafts
  /** Writes some of the drafts to their rows. */
  saveDrafts(isWanted: (draft: Draft) => boolean): Promise<void>
  /** The newest row of each record whose hooks are running, by the same key as a draft. */
  readonly watched: Map<string, Row>
}

export function isOpen(session: ReadSession | WriteSession): session is OpenSession {
  return 'drafts' in session
}

/** Where a session's connections come from. */
export interface Source {
  readonly access: Access
  readonly constraints: Constraints
  acquire(): Promise<Lease>
  /** For a statement by itself. A read that has to go `again` goes to the primary. */
  convoy(again: boolean): Convoy
  /** Runs after each commit, on its connection. */
  readonly afterCommit?: AfterCommit | undefined
}
