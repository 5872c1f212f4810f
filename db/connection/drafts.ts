/**
 * Each update of a row leaves a version behind that PostgreSQL cannot clear until the transaction
 * ends, and every later lookup, lock and foreign-key check steps over them all. A count that is
 * moved for each of n imported rows would so cost n².
 *
 * So once a transaction has changed a row often, further changes go to a draft of it. Each still
 * appends its event there and then, but the row is updated once: before the commit, or before a
 * query that needs it in its table.
 */
import { LRUCache } from 'lru-cache'
import type { Standing } from '../../src/access/standing.ts'
import { Query, type Update } from '../sql/query.ts'
import { type Sql, identifier, sql } from '../sql/sql.ts'

/** What a row will hold. The transaction has locked it, so nobody else can change it meanwhile. */
export interface Draft {
  readonly table: Sql
  readonly owner: string
  /** One that the policies let save it. */
  readonly standing: Standing
  readonly id: string
  /** Constants, by the name of their column. */
  readonly columns: ReadonlyMap<string, Sql>
}

/** How often a row is updated in place first. Walking this many versions costs next to nothing. */
const UPDATES_IN_PLACE = 32
const COUNTED_ROWS = 10_000
/** Past either of these, the drafts are saved to make room. */
const ROOM = { drafts: 1000, characters: 8 * 1024 * 1024 }

type Kept = Draft & { readonly size: number }

/** The drafts of one transaction, by a key that names a record. */
export class Drafts {
  /** Whether each table that was asked about may have drafts. */
  readonly allowed = new Map<Sql, boolean>()
  #kept = new Map<string, Kept>()
  #size = 0
  #changes: LRUCache<string, number> | undefined

  /** Counts a change of the record, and says whether it has had enough of them to need a draft. */
  countChange(key: string): boolean {
    // By size, as `max` would set aside all of its room in every transaction.
    this.#changes ??= new LRUCache({ maxSize: COUNTED_ROWS, sizeCalculation: () => 1 })
    const count = (this.#changes.get(key) ?? 0) + 1
    this.#changes.set(key, count)
    return count > UPDATES_IN_PLACE
  }

  get isFull(): boolean {
    return this.#kept.size > ROOM.drafts || this.#size > ROOM.characters
  }

  get(key: string): Draft | undefined {
    return this.#kept.get(key)
  }

  set(key: string, draft: Draft): void {
    const values = [...draft.columns.values()].flatMap((value) => value.compile().values)
    const size = values.reduce((sum, value) => sum + (value?.length ?? 0), 0)
    this.#size += size - (this.#kept.get(key)?.size ?? 0)
    this.#kept.set(key, { ...draft, size })
  }

  /** Gives up some drafts, for the caller to save. */
  take(isWanted: (draft: Draft) => boolean): Draft[] {
    const taken = [...this.#kept].filter(([, draft]) => isWanted(draft))
    for (const [key, { size }] of taken) {
      this.#kept.delete(key)
      this.#size -= size
    }
    return taken.map(([, draft]) => draft)
  }

  /** Returns the way back to how the drafts are now, to go with a savepoint. */
  checkpoint(): () => void {
    const [kept, size] = [new Map(this.#kept), this.#size]
    return () => {
      this.#kept = kept
      this.#size = size
    }
  }
}

export function saving({ table, owner, id, columns }: Draft): Query<Update> {
  const changes = Array.from(columns, ([name, value]) => [identifier(name), value] as const)
  return Query.update(table, changes).where(sql`id = ${id}`, sql`owner = ${owner}`)
}
