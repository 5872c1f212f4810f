// Depth first, so that a record goes after its dependents, and their hooks can still read it.
import { Problem } from '../../src/problem.ts'
import type { Change } from '../../src/resource/model.ts'
import type { OpenSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { hasHooks } from './before-commit.ts'
import { stateAllows } from './conditions.ts'
import { type Bookmark, type Dependent, PAGE, isAmong, lockDependents } from './dependents.ts'
import { Owners } from './owners.ts'
import { ownerOf } from './reach.ts'
import { afterRemoval, removal } from './removal.ts'
import { type Link, type Table, column } from './table.ts'
import { Waiting } from './waiting.ts'

/** Of one statement's rows. Small, as they can be 250 times that once they are uncompressed. */
const STATEMENT_WEIGHT = 64 * 1024
/** Left to the end, the foreign keys' checks could outlast the limit on a statement. */
const DELETES_PER_CHECK = 10_000
/** From one page of records on, it pays to see that the planner is well informed. */
const LONG_CASCADE = PAGE

/** Some records of one table, and how far the search for their dependents has come. */
interface Level {
  /** As the service, among the records of their owner. */
  readonly tx: OpenSession
  readonly table: Table
  readonly records: readonly Dependent[]
  /** An index into the table's `dependents`. */
  link: number
  /** The owners whose records are still to be searched by that link. The next is last. */
  owners: OpenSession[] | undefined
  after: Bookmark | undefined
  /** How many times hooks had run when the search began. */
  hookRuns: number
}

/** Deletes a record that the transaction has locked, with all that depends on it. */
export function cascade(tx: OpenSession, table: Table, id: string): Promise<void> {
  return tx.deferringReferences(async (checkSoFar) => {
    const path: Level[] = []
    // These are on their way out already, so a cycle of references ends.
    using waiting = new Waiting()
    const owners = new Owners()
    let hookRuns = 0
    let unchecked = 0
    let met = 0
    const enter = (tx: OpenSession, table: Table, found: readonly Dependent[]): void => {
      const records = waiting.admit(found)
      if (records.length)
        path.push({ tx, table, records, link: 0, owners: undefined, after: undefined, hookRuns })
    }

    enter(tx, table, [{ id, weight: 0 }])
    for (let level = path.at(-1); level; level = path.at(-1)) {
      const link = level.table.dependents[level.link]
      if (link) {
        level.owners ??= await owners.referringTo(level.tx, level.table, link, level.records)
        const among = level.owners.at(-1)
        const found = await search(level, link)
        if (among) enter(among, link.table, found)
        if (met < LONG_CASCADE && met + found.length >= LONG_CASCADE) await prepare(tx, table)
        met += found.length
      } else if (level.hookRuns < hookRuns) {
        // A hook may have added a dependent where the search had already been.
        level.link = 0
        level.hookRuns = hookRuns
      } else {
        path.pop()
        const cascadedFrom = path.at(-1)?.table.model.name
        await remove(level, { actor: tx.actor, ...(cascadedFrom && { cascadedFrom }) })
        waiting.release(level.records)
        if (hasHooks(level.table.model, 'delete')) hookRuns++
        unchecked += level.records.length
        if (unchecked < DELETES_PER_CHECK) continue
        await checkSoFar()
        unchecked = 0
      }
    }
  })
}

/** Goes over each table that is searched for references: by the cascade, or by a foreign key. */
async function prepare(tx: OpenSession, root: Table): Promise<void> {
  const reached = new Set([root])
  for (const { dependents } of reached) for (const { table } of dependents) reached.add(table)
  const owner = ownerOf(tx, root)
  for (const { name, model, parents } of root.all.values()) {
    const references = parents.filter(({ table }) => reached.has(table))
    if (!references.length || !model.access.ownedBy.includes(owner.kind)) continue
    await tx.correctStatistics(
      name,
      owner.id,
      references.map(({ field }) => column(field)),
    )
  }
}

/** Takes a level's search one page further. */
async function search(level: Level, link: Link): Promise<Dependent[]> {
  const parents = level.records.map(({ id }) => id)
  const tx = level.owners?.at(-1)
  const page = tx && (await lockDependents(tx, link, parents, level.after))
  level.after = page?.next
  if (!level.after) level.owners?.pop()
  if (!level.owners?.length) {
    level.link++
    level.owners = undefined
  }
  return page?.found ?? []
}

/** Passes over a record that a hook has deleted meanwhile. */
async function remove({ tx, table, records }: Level, change: Change): Promise<void> {
  for (const ids of inPortions(records)) {
    await tx.saveDrafts(({ id }) => ids.includes(id))
    const these = isAmong(ownerOf(tx, table), table, ids)
    if (change.cascadedFrom) await refuseUndeletable(tx, table, these)
    const rows = await tx.run(removal(tx, table).where(these))
    // Each starts with its id, so hooks run in the order of the events.
    rows.sort(([a], [b]) => (String(a) < String(b) ? -1 : 1))
    for (const row of rows) await afterRemoval(tx, table, row, change)
  }
}

async function refuseUndeletable(tx: OpenSession, table: Table, these: Sql): Promise<void> {
  for (const { holds, refusal } of stateAllows(table.model, 'deletable')) {
    const kept = Query.select([sql`1`], table.name).where(these, sql`not (${holds})`)
    if (!(await tx.run(kept.limit(1))).length) continue
    const { code, message } = refusal()
    throw new Problem(code, `Some ${table.model.name} would go with it. ${message}`)
  }
}

function* inPortions(records: readonly Dependent[]): Generator<string[]> {
  let ids: string[] = []
  let weight = 0
  for (const record of records) {
    if (ids.length && weight + record.weight > STATEMENT_WEIGHT) {
      yield ids
      ids = []
      weight = 0
    }
    ids.push(record.id)
    weight += record.weight
  }
  yield ids
}
