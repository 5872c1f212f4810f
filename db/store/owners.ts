import { crossesOwners } from '../../src/access/across.ts'
import { type Owner, asTheService } from '../../src/access/standing.ts'
import { Problem } from '../../src/problem.ts'
import type { OpenSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { arrayParameter, sql } from '../sql/sql.ts'
import { ownerOf } from './reach.ts'
import type { Link, Table } from './table.ts'

/** Each holds a place or two in PostgreSQL's table of locks, which all transactions share. */
const MAX_OWNERS = 1000

/** The users and teams that one cascade reaches, since their records may refer to the service's. */
export class Owners {
  readonly #reached = new Set<string>()

  /** A session for each owner who may have records that refer to `parents` by this link. */
  async referringTo(
    tx: OpenSession,
    parent: Table,
    { table, field }: Link,
    parents: readonly { readonly id: string }[],
  ): Promise<OpenSession[]> {
    if (!crossesOwners(table.model, parent.model)) {
      // Where users and teams both have parents, the children may be only of one of them.
      return table.model.access.ownedBy.includes(ownerOf(tx, parent).kind) ? [tx] : []
    }
    const ids = arrayParameter(parents.map(({ id }) => id))
    const owners = sql`typestate.referring_owners(${table.model.name}, ${field.name}, ${ids}, ${MAX_OWNERS + 1})`
    const rows = await tx.run(Query.select([sql`owner`, sql`is_team`], owners))
    return rows.map(([id, isTeam]) => {
      const owner: Owner = { kind: isTeam === 't' ? 'team' : 'user', id: String(id) }
      if (this.#reached.add(owner.id).size > MAX_OWNERS) {
        throw new Problem(
          'too_large',
          `Deleting it would delete records of more than the limit of ${MAX_OWNERS} users and teams. Keep it, in a state that hides it.`,
        )
      }
      return tx.as(asTheService(tx.standing, owner))
    })
  }
}
