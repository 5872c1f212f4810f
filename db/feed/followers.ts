import { setTimeout as sleep } from 'node:timers/promises'
import type { UserId } from '../../src/id.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { arrayParameter, sql } from '../sql/sql.ts'
import { type FeedPage, type FeedRequest, readFeed } from './read.ts'

const POLL_MS = 100
/** A quiet follower is given an empty page this often, which a stream turns into a heartbeat. */
const QUIET_MS = 15_000

interface Waiter {
  readonly user: UserId
  readonly after: number
  readonly wake: () => void
}

/**
 * Follows feeds by polling: one query for all of an instance's followers, and none when it has none.
 * LISTEN would be lost behind PgBouncer, and NOTIFY would make every commit queue for one lock.
 */
export class Followers {
  readonly #session: ReadSession
  readonly #waiters = new Set<Waiter>()
  readonly #lastRead = new Map<UserId, Promise<void>>()
  #polling = false

  constructor(session: ReadSession) {
    this.#session = session
  }

  async *follow(
    session: ReadSession,
    request: FeedRequest,
    signal: AbortSignal,
  ): AsyncGenerator<FeedPage> {
    let { after } = request
    while (!signal.aborted) {
      const page = await this.#inTurn(session.user, () => readFeed(session, { ...request, after }))
      yield page
      after = page.next
      if (!page.more && !signal.aborted) await this.#news(session.user, Number(after), signal)
    }
  }

  /** One event wakes all of a user's followers, who would otherwise all fetch it at once. */
  #inTurn(user: UserId, read: () => Promise<FeedPage>): Promise<FeedPage> {
    const page = (this.#lastRead.get(user) ?? Promise.resolve()).then(read)
    const forget = (): void => {
      if (this.#lastRead.get(user) === over) this.#lastRead.delete(user)
    }
    const over = page.then(forget, forget)
    this.#lastRead.set(user, over)
    return page
  }

  #news(user: UserId, after: number, signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer)
        signal.removeEventListener('abort', wake)
        this.#waiters.delete(waiter)
        resolve()
      }
      const waiter = { user, after, wake }
      const timer = setTimeout(wake, QUIET_MS)
      signal.addEventListener('abort', wake)
      this.#waiters.add(waiter)
      if (!this.#polling) void this.#poll()
    })
  }

  async #poll(): Promise<void> {
    this.#polling = true
    while ((await sleep(POLL_MS, this.#waiters)).size) {
      const users = arrayParameter([...new Set(Array.from(this.#waiters, ({ user }) => user))])
      const columns = [
        sql`reader`,
        sql`typestate.last_event_id(reader, ${Number.MAX_SAFE_INTEGER})`,
      ]
      // While the database is away there is no news. Followers meet the error at their next heartbeat.
      const rows = await this.#session
        .run(Query.select(columns, sql`unnest(${users}::uuid[]) reader`))
        .catch(() => [])
      const latest = new Map(rows.map(([user, id]) => [user, Number(id)]))
      for (const { user, after, wake } of this.#waiters) if ((latest.get(user) ?? 0) > after) wake()
    }
    this.#polling = false
  }
}
