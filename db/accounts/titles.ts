import { NOBODY, type Standing, type Title } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import { invalidAt } from '../../src/problem.ts'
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
    const titles = sql`typestate.titles_of(${user || null}::uuid, ${team ?? null}::uuid)`
    // As a user's, a team's id would make its holder the owner of all that team's records.
    const isTeam = sql`typestate.kind_of(${user || null}) <> 'user'`
    const [row] = await this.#reader(actor).run(
      Query.select([titles]).where(sql`(${isTeam}) is not true`),
    )
    if (!row) throw invalidAt('user', "must be a user's id, and not a team's or the service's")
    // As keys they lose their repeats, and become strings that V8 compares at a glance.
    const held = Object.fromEntries(
      String(row[0])
        .split(',')
        .filter(Boolean)
        .map((title) => [title, true]),
    )
    return Object.keys(held) as Title[]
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
