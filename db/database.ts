import { NOBODY, isVisitor } from '../src/access/standing.ts'
import { type ContextOption, catalogOf } from '../src/catalog.ts'
import type { ReadOnly, ReadWrite } from '../src/mode.ts'
import type { Resources } from '../src/resource/record.ts'
import type { Database } from '../src/transaction.ts'
import { parseWho, managerIn, standingIn } from './accounts/who.ts'
import { readOnlyTeams, teamsFor, userAdministration } from './accounts/administration.ts'
import { ensureUser, findUser } from './accounts/users.ts'
import type { Access } from './connection/preamble.ts'
import { inside, refuseNesting } from './connection/nesting.ts'
import type { Transaction } from './connection/transaction.ts'
import { Engine } from './engine.ts'
import { feedFor } from './feed/user-feed.ts'
import { jobsOn } from './jobs/admin.ts'
import type { ConnectionOptions } from './options.ts'
import { readOnlyStore, storeFor } from './store/methods.ts'

export type DatabaseOptions<
  All extends Resources,
  IsReadOnly extends boolean,
> = ConnectionOptions & {
  readonly resources: All
  readonly readOnly?: IsReadOnly
} & NoInfer<ContextOption<All>>

/** Connects and migrates, for code with no HTTP. With `readOnly`, the result has no `write`. */
export async function openDatabase<const All extends Resources, IsReadOnly extends boolean = false>(
  options: DatabaseOptions<All, IsReadOnly>,
): Promise<Database<IsReadOnly extends false ? ReadWrite : ReadOnly, All>> {
  const engine = await Engine.open(
    catalogOf(options.resources),
    { ...options, lendsReserve: true },
    options.context as object,
  )
  engine.onWarning = (message, cause) =>
    process.emitWarning(message, {
      type: 'TypestateRecordsWarning',
      ...(cause instanceof Error && { detail: cause.message }),
    })
  // The stores are built from the same definitions that their types are computed from.
  return databaseOn(engine) as never
}

function databaseOn(engine: Engine): object {
  const open = async (
    access: Access,
    who: unknown,
  ): Promise<{ transaction: Transaction; stores: object }> => {
    refuseNesting()
    const standing = await standingIn(engine, access, who)
    const transaction = engine.begin(access, standing)
    const bind = access === 'read' ? readOnlyStore : storeFor
    const stores = Array.from(
      engine.tables,
      ([name, table]) => [name, bind(transaction.session, table)] as const,
    )
    return {
      transaction,
      stores: {
        ...Object.fromEntries(stores),
        userId: isVisitor(standing) ? undefined : standing.actor,
      },
    }
  }
  const scoped =
    (access: Access) => async (who: unknown, work: (tx: object) => Promise<unknown>) => {
      const { transaction, stores } = await open(access, who)
      return transaction.within((session) => inside(session, () => work(stores)))
    }
  const explicit = (access: Access) => async (who: unknown) => {
    const { transaction, stores } = await open(access, who)
    const rollback = (): Promise<void> => transaction.rollback()
    const commit = access === 'write' && { commit: () => transaction.commit() }
    return { ...stores, ...commit, rollback, [Symbol.asyncDispose]: rollback }
  }
  const close = (): Promise<void> => engine.close()
  return {
    read: scoped('read'),
    beginRead: explicit('read'),
    findUser: async (name: string) => {
      refuseNesting()
      return findUser(engine.reader(NOBODY), name)
    },
    events: (who: unknown) => {
      refuseNesting()
      return feedFor(engine, parseWho(who))
    },
    teams: (who: unknown) => (engine.readOnly ? readOnlyTeams : teamsFor)(engine, managerIn(who)),
    close,
    [Symbol.asyncDispose]: close,
    ...(!engine.readOnly && {
      ...userAdministration(engine),
      jobs: jobsOn(engine),
      write: scoped('write'),
      beginWrite: explicit('write'),
      ensureUser: async (name: string) => {
        refuseNesting()
        return ensureUser(engine.writer(NOBODY), name)
      },
    }),
  }
}
