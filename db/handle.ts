// What a user's code holds of an engine: the `Database`, and the stores of its transactions.
import { NOBODY, type Standing, isVisitor } from '../src/access/standing.ts'
import type { UserId } from '../src/id.ts'
import type { Granted } from '../src/list/allowance.ts'
import {
  readOnlyTeams,
  teamsFor,
  tokensFor,
  userAdministration,
} from './accounts/administration.ts'
import { ensureUser, findUser } from './accounts/users.ts'
import { managerIn, parseWho, standingIn } from './accounts/who.ts'
import { inside, refuseNesting } from './connection/nesting.ts'
import type { Access } from './connection/preamble.ts'
import type { Transaction } from './connection/transaction.ts'
import type { Engine, Routing } from './engine.ts'
import { feedFor } from './feed/user-feed.ts'
import { jobsOn } from './jobs/admin.ts'
import { readOnlyStore, storeFor } from './store/methods.ts'

interface Opened {
  readonly transaction: Transaction
  readonly stores: object
}

export type Work = (tx: object) => Promise<unknown>

/** Without `granted`, the stores may do whatever the rules allow. */
export function beginWithStores(
  engine: Engine,
  access: Access,
  standing: Standing,
  { routing, granted }: { readonly routing?: Routing; readonly granted?: Granted } = {},
): Opened {
  const transaction = engine.begin(access, standing, routing)
  const bind = access === 'read' ? readOnlyStore : storeFor
  const stores = Array.from(
    engine.tables,
    ([name, table]) => [name, bind(transaction.session, table, granted)] as const,
  )
  const userId = isVisitor(standing) ? undefined : standing.actor
  return { transaction, stores: { ...Object.fromEntries(stores), userId } }
}

export function runWithin({ transaction, stores }: Opened, work: Work): Promise<unknown> {
  return transaction.within((session) => inside(session, () => work(stores)))
}

export function databaseOn(engine: Engine): object {
  const open = async (access: Access, who: unknown): Promise<Opened> => {
    refuseNesting()
    return beginWithStores(engine, access, await standingIn(engine, access, who))
  }
  const scoped = (access: Access) => async (who: unknown, work: Work) =>
    runWithin(await open(access, who), work)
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
      tokens: (user: UserId) => tokensFor(engine, user),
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
