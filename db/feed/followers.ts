import { setTimeout as sleep } from 'node:timers/promises'
import { NOBODY, type Standing, type Title, standingOf } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import type { ReadSession } from '../connection/session.ts'
import { OneAtATime } from '../one-at-a-time.ts'
import { Query } from '../sql/query.ts'
import { arrayParameter, sql } from '../sql/sql.ts'
import { type FeedPage, type FeedRequest, readFeed } from './read.ts'
import { type FeedSource, allTitles, feedOwner } from './source.ts'

const POLL_MS = 100
/** A quiet follower is given an empty page this often, which a stream turns into a heartbeat. */
const QUIET_MS = 15_000

/** What can be news to a follower. */
interface Interest {
  /** Each is an owner's id for all of its events, or that and a title for those that name it. */
  readonly channels: readonly string[]
  /** Whether the follower's titles are no longer those that the channels were chosen by. */
  readonly isOutdated?: () => Promise<boolean>
}

interface Waiter extends Interest {
  readonly after: number
  readonly wake: () => void
}

/**
 * Follows feeds by polling: one query for all of an instance's followers, and none when it has none.
 * LISTEN would be lost behind PgBouncer, and NOTIFY would make every commit queue for one lock.
 */
export class Followers {
  readonly #source: FeedSource
  readonly #waiters = new Set<Waiter>()
  /** One event wakes all of a user's followers, who would otherwise all fetch it at once. */
  readonly #reads = new OneAtATime<UserId>()
  #polling = false

  constructor(source: FeedSource) {
    this.#source = source
  }

  async *follow(
    session: ReadSession,
    request: FeedRequest,
    signal: AbortSignal,
  ): AsyncGenerator<FeedPage> {
    const { standing } = session
    let { after } = request
    while (!signal.aborted) {
      const interest = await this.#interestOf(standing)
      const page = await this.#reads.run(standing.actor, () =>
        readFeed(this.#source, session, { ...request, after }),
      )
      yield page
      after = page.next
      if (!page.more && !signal.aborted) await this.#news(interest, Number(after), signal)
    }
  }

  /** A member is woken only by an event that names one of their titles, however busy the team. */
  async #interestOf(standing: Standing): Promise<Interest> {
    const { kind, id } = feedOwner(standing)
    if (kind === 'user') return { channels: [id] }
    const lookUp = (): Promise<Title[]> => this.#source.titles.lately(standing)
    const titles = await lookUp()
    const named = allTitles({ ...standing, titles }).map((title) => `${id} ${title}`)
    return {
      channels: standing.isService ? [id] : named,
      isOutdated: async () => (await lookUp().catch(() => titles)).join() !== titles.join(),
    }
  }

  #news(interest: Interest, after: number, signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer)
        signal.removeEventListener('abort', wake)
        this.#waiters.delete(waiter)
        resolve()
      }
      const waiter = { ...interest, after, wake }
      const timer = setTimeout(wake, QUIET_MS)
      signal.addEventListener('abort', wake)
      this.#waiters.add(waiter)
      if (!this.#polling) void this.#poll()
    })
  }

  async #poll(): Promise<void> {
    this.#polling = true
    while ((await sleep(POLL_MS, this.#waiters)).size) {
      const latest = await this.#latest(
        new Set([...this.#waiters].flatMap(({ channels }) => channels)),
      )
      for (const { channels, after, wake, isOutdated } of this.#waiters) {
        if (channels.some((channel) => (latest.get(channel) ?? 0) > after)) wake()
        // Not awaited, so that one follower's look-up holds up no other's news.
        else void isOutdated?.().then((is) => is && wake())
      }
    }
    this.#polling = false
  }

  /** The id of each channel's newest event. */
  async #latest(channels: ReadonlySet<string>): Promise<Map<string, number>> {
    const newest = sql`case title when '' then typestate.last_event_id(whose::uuid, ${Number.MAX_SAFE_INTEGER}) else typestate.last_event_for(whose::uuid, title) end`
    const each = sql`unnest(${arrayParameter([...channels])}::text[]) channel, split_part(channel, ' ', 1) whose, split_part(channel, ' ', 2) title`
    // While the database is away there is no news. Followers meet the error at their next heartbeat.
    const rows = await this.#source
      .reader(standingOf(NOBODY))
      .run(Query.select([sql`channel`, newest], each))
      .catch(() => [])
    return new Map(rows.map(([channel, id]) => [String(channel), Number(id)]))
  }
}
