import { LRUCache } from 'lru-cache'
import type { Standing, Title } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { sql } from '../sql/sql.ts'

/** Counted from before the look-up, so a change reaches every instance within 2 s. */
const TRUSTED_FOR_MS = 1500

interface LookUp {
  readonly titles: Promise<Title[]>
  readonly at: number
}

/**
 * What callers are in their teams, so that a request can be planned without a round trip. Nothing is
 * granted on this alone: the policies go by a look-up of their own.
 */
export class Titles {
  readonly #reader: (actor: UserId) => ReadSession
  readonly #known = new LRUCache<string, LookUp>({ max: 10_000 })

  /** `reader` is for the primary: a replica may not have heard of a change. */
  constructor(reader: (actor: UserId) => ReadSession) {
    this.#reader = reader
  }

  async now({ actor, user, team }: Standing): Promise<Title[]> {
    const titles = sql`unnest(typestate.titles_of(${user || null}::uuid, ${team ?? null}::uuid, false))`
    const rows = await this.#reader(actor).run(Query.select([titles]))
    return rows.map(([title]) => title as Title)
  }

  /** At most one query for each user and team at a time. */
  lately(standing: Standing): Promise<Title[]> {
    const key = `${standing.user} ${standing.team}`
    const known = this.#known.get(key)
    const at = performance.now()
    if (known && at - known.at < TRUSTED_FOR_MS) return known.titles
    const titles = this.now(standing)
    this.#known.set(key, { titles, at })
    titles.catch(() => this.#known.delete(key))
    return titles
  }

  /** After a change of membership on this instance. */
  distrustAll(): void {
    this.#known.clear()
  }
}
