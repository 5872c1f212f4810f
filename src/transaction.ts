/// <reference lib="esnext.disposable" preserve="true" />
import type { Feed } from './events/event.ts'
import type { UserId } from './id.ts'
import type { ByMode, Mode, ReadOnly, ReadWrite } from './mode.ts'
import type { ActionsOf, AnyResource, Resources } from './resource/record.ts'
import type { ReadOnlyStore, ReadStore, WithActions, WriteStore } from './resource/store.ts'

type Store<M extends Mode, R extends AnyResource> = ByMode<
  M,
  ReadOnlyStore<R>,
  WithActions<R, keyof ActionsOf<R>, WriteStore<R>>,
  ReadStore<R>
>

/** One user's view of the database: a store per resource, each in the transaction's mode. */
export type Transaction<M extends Mode, All extends Resources> = {
  readonly [R in All[number] as R['name']]: Store<M, R>
} & { readonly userId: UserId }

/** A transaction that you end yourself. Leaving an `await using` scope rolls it back. */
export interface Open extends AsyncDisposable {
  readonly rollback: () => Promise<void>
}

export interface Committable extends Open {
  readonly commit: () => Promise<void>
}

export interface ReadOnlyDatabase<All extends Resources> extends AsyncDisposable {
  /** Runs `work` on one snapshot of the user's records. */
  readonly read: <T>(
    user: UserId,
    work: (tx: Transaction<ReadOnly, All>) => Promise<T>,
  ) => Promise<T>
  readonly beginRead: (user: UserId) => Promise<Transaction<ReadOnly, All> & Open>
  readonly findUser: (name: string) => Promise<UserId | undefined>
  /** The changes to the records that the user can read. */
  readonly events: (user: UserId) => Feed<All>
  readonly close: () => Promise<void>
}

export interface ReadWriteDatabase<All extends Resources> extends ReadOnlyDatabase<All> {
  /** Commits when `work` returns, and rolls back when it throws. */
  readonly write: <T>(
    user: UserId,
    work: (tx: Transaction<ReadWrite, All>) => Promise<T>,
  ) => Promise<T>
  readonly beginWrite: (user: UserId) => Promise<Transaction<ReadWrite, All> & Committable>
  /** The user of that name, who is created if there is none. */
  readonly ensureUser: (name: string) => Promise<UserId>
}

export type Database<M extends Mode, All extends Resources> = ByMode<
  M,
  ReadOnlyDatabase<All>,
  ReadWriteDatabase<All>,
  ReadOnlyDatabase<All>
>
