// Most of an import's upserts need nothing that a few statements cannot do for a whole batch.
import { Problem } from '../../src/problem.ts'
import type { Key } from '../../src/resource/model.ts'
import type { Upsert } from '../../src/resource/upsert.ts'
import type { OpenSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, arrayParameter, identifier, join, sql } from '../sql/sql.ts'
import { typeOf } from '../sql/values.ts'
import { hasWorkBeforeCommit } from './before-commit.ts'
import { NEXT_VERSION, nextModified } from './change.ts'
import { mayWrite, stateAllows } from './conditions.ts'
import { hasKey } from './has-key.ts'
import { screened } from './import-screen.ts'
import { insertMany } from './insert-many.ts'
import { ownedBy, ownerOf, visibleTo } from './reach.ts'
import { mayReferAnew } from './references.ts'
import { type Table, column } from './table.ts'
import { withCreator } from './upsert.ts'
import { withEvent } from './with-event.ts'

interface Holder {
  readonly id: string
  readonly state: string | null | undefined
}

/** Undoes a batch in which some row needs more care. */
class NotPlain extends Error {}

/**
 * Carries out all of the upserts, and gives how many created a record. Or it changes nothing and gives
 * nothing: they must then go one at a time, which also finds out what is wrong with which.
 */
export async function upsertMany(
  tx: OpenSession,
  table: Table,
  key: Key,
  upserts: readonly Upsert[],
): Promise<number | undefined> {
  if (hasWorkBeforeCommit(table.model, 'create') || hasWorkBeforeCommit(table.model, 'update'))
    return undefined
  await tx.saveDrafts((draft) => draft.table === table.name)
  try {
    return await tx.attempt(async (step) => {
      const holders = await lockHolders(step, table, key, upserts)
      const met = upserts.flatMap((upsert, place) => {
        const holder = holders.get(place)
        return holder ? [{ ...holder, ...upsert }] : []
      })
      if (!met.every((each) => isPlain(step, table, each))) throw new NotPlain()
      const others = upserts.filter((_upsert, place) => !holders.has(place))
      // Creates go first, so that none takes a value of another key that only a later row gives up.
      await createAll(step, table, others)
      await updateAll(step, table, met)
      return others.length
    })
  } catch (error) {
    if (error instanceof NotPlain || (error instanceof Problem && error.status < 500))
      return undefined
    throw error
  }
}

/** By the upsert's place, the record that has its key, if the caller may change that. */
async function lockHolders(
  tx: OpenSession,
  table: Table,
  key: Key,
  upserts: readonly Upsert[],
): Promise<Map<number, Holder>> {
  const { model } = table
  const objects = upserts.map((upsert, _place) => ({ _place, ...withCreator(tx, upsert) }))
  const types = [sql`_place integer`, ...key.map((part) => sql`${column(part)} ${typeOf(part)}`)]
  const holder = Query.select([sql`id`, model.machine ? sql`state` : sql`null`], table.name)
    .where(
      ownedBy(ownerOf(tx, table)),
      hasKey(key, (part) => identifier('_file', part.name)),
      visibleTo(tx, table),
      mayWrite(tx, table, 'update').holds,
    )
    // The lock also keeps this a look-up for each row.
    .lock('change')
  const rows = await tx.run(
    Query.select(
      [sql`_place`, sql`_holder.*`],
      sql`jsonb_to_recordset(${JSON.stringify(objects)}) _file(${join(types)}), lateral (${holder.toSql()}) _holder`,
    ),
  )
  return new Map(rows.map(([place, id, state]) => [Number(place), { id: String(id), state }]))
}

function isPlain(tx: OpenSession, table: Table, { edit, state }: Holder & Upsert): boolean {
  return (
    !edit.merges?.size &&
    !mayReferAnew(tx, table, edit.values).length &&
    [...(edit.unchanged?.values() ?? [])].every((named) => named === state)
  )
}

async function updateAll(
  tx: OpenSession,
  table: Table,
  met: readonly (Holder & Upsert)[],
): Promise<void> {
  if (!met.length) return
  const { model } = table
  const patches = met.map(({ id, edit }) => {
    const members = Array.from(edit.values, ([{ name }, value]) => [name, value ?? null] as const)
    return [id, Object.fromEntries(members)] as const
  })
  const columns = [...model.fields.values()]
    .filter((field) => met.some(({ edit }) => edit.values.has(field)))
    .map(column)
  // What a patch leaves out comes from the row.
  const patched = sql`jsonb_populate_record(${identifier(model.name)}.*, ${JSON.stringify(Object.fromEntries(patches))}::jsonb -> id::text)`
  const changes: [Sql, Sql][] = [
    [
      sql`(${join([sql`version`, sql`modified`, ...columns])})`,
      sql`(${Query.select([NEXT_VERSION, nextModified(table), ...columns], patched).toSql()})`,
    ],
  ]
  const update = Query.update(table.name, changes).where(
    ownedBy(ownerOf(tx, table)),
    sql`id = any(${arrayParameter(met.map(({ id }) => id))})`,
    ...stateAllows(model, 'editable').map(({ holds }) => holds),
  )
  const updated = await tx.run(withEvent(update, table, { operation: 'update' }, tx, 'ids'))
  // Also when two rows have one key.
  if (updated.length < met.length) throw new NotPlain()
}

async function createAll(tx: OpenSession, table: Table, upserts: readonly Upsert[]): Promise<void> {
  if (!upserts.length) return
  const rows = upserts.map(({ fresh }, row) => {
    if (fresh instanceof Problem) throw new NotPlain()
    return { row, values: fresh }
  })
  if ((await screened(tx, table, rows)).some((row) => 'problem' in row)) throw new NotPlain()
  if ((await insertMany(tx, table, rows, 'ids')).length < rows.length) throw new NotPlain()
}
