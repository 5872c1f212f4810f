import { NOBODY, type Standing, type Title } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { sql } from '../sql/sql.ts'
import { Recent } from './recent.ts'

/**
 * What callers are in their teams, so that a request can be planned without a round trip. Nothing is
 * granted on this alone: the policies go by a look-up of their own.
 */
export class Titles {
  readonly #reader: (actor: UserId) => ReadSession
  readonly #ofUsers = new Recent<Title[]>()
  /** Apart, since visitors can name any number of teams. */
  readonly #ofVisitors = new Recent<Title[]>()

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
    const known = standing.user === NOBODY ? this.#ofVisitors : this.#ofUsers
    return known.get(`${standing.user} ${standing.team}`, () => this.now(standing))
  }

  /** After a change of membership on this instance. */
  distrustAll(): void {
    this.#ofUsers.distrustAll()
    this.#ofVisitors.distrustAll()
  }
}
