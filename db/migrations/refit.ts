// The last step of a migration: the copies and timers of the resources that asked for it are made to fit.
import { isDeepStrictEqual } from 'node:util'
import type { OwnerKind } from '../../src/access/rule.ts'
import { type JsonObject, own } from '../../src/json.ts'
import { inBatches } from '../schema/batches.ts'
import type { Maintenance } from '../schema/maintenance.ts'
import { tableName } from '../schema/names.ts'
import { identifier } from '../sql/sql.ts'
import { type Column, jsonObject } from '../sql/values.ts'
import { fitCopy, unsetValue } from './fit.ts'
import { fitWithinReaders } from './fit-readers.ts'
import { settleTimers } from './jobs.ts'
import { ownersOf } from './lineage.ts'
import type { Definition, Snapshots } from './snapshot.ts'

/** A row of `typestate.copies` that is not as its definition would have it. */
interface Misfit {
  readonly resource: string
  readonly holder: string
  /** The record's owner, and the kind of owner that it is. */
  readonly whose: string
  readonly kind: OwnerKind
  /** An event's id, an effect's, or else an idempotency key. */
  readonly event: number | null
  readonly job: string | null
  readonly key: string | null
  readonly record: JsonObject
  /** Whether some value of it has no form that fits, so that the row's must stand in. */
  readonly needsRow: boolean
}

/** How many copies could not be carried over as they were. */
export interface Refitted {
  approximated: number
  removed: number
  /** The jobs of effects, which are kept as failed where any other copy would be removed. */
  stranded: number
}

const CHANGES = `select copy.*, nullif(change -> 'becomes', 'null') as becomes
  from jsonb_array_elements(%L) change, jsonb_populate_record(null::typestate.copies, change) copy`

/** One pass for all the resources, since every stored answer must be opened to learn what it holds. */
export async function* misfitCopies(
  query: Maintenance,
  definitions: ReadonlyMap<string, Definition>,
): AsyncGenerator<Misfit[]> {
  if (!definitions.size) return
  const select =
    'select *, typestate.kind_of(whose) as kind from typestate.copies where resource = any($1)'
  const names = [...definitions.keys()]
  for await (const copies of inBatches<Omit<Misfit, 'needsRow'>>(query, select, [names])) {
    yield copies.flatMap((copy) => {
      // The query asked for no other resource.
      const definition = definitions.get(copy.resource) as Definition
      const { record, isApproximate: needsRow } = fitCopy(definition, copy.record)
      const fits = !needsRow && isDeepStrictEqual(record, copy.record) && isOwned(definition, copy)
      return fits ? [] : [{ ...copy, needsRow }]
    })
  }
}

/** A deleted record may be left with an owner that its resource no longer has. Its past must go. */
function isOwned(definition: Definition, { kind }: Pick<Misfit, 'kind'>): boolean {
  return ownersOf(definition).includes(kind)
}

/** Without the definitions, the work is left for a start that has them. */
export async function refit(
  query: Maintenance,
  snapshots: Snapshots | undefined,
  { afterFiles }: { afterFiles: boolean },
): Promise<Refitted> {
  const refitted = { approximated: 0, removed: 0, stranded: 0 }
  if (!snapshots) return refitted
  const asked = await query<{ resource: string; may_remove: boolean }>(
    'delete from typestate.to_refit returning *',
  )
  const definitions = new Map<string, Definition>()
  // A file from before library migration 6 asks for nothing, and relies on the upgrade's request.
  const mayLose = new Set(
    asked.filter((each) => afterFiles || each.may_remove).map(({ resource }) => resource),
  )
  for (const { resource } of asked) {
    const definition = own(snapshots, resource)?.definition
    if (!definition) continue
    definitions.set(resource, definition)
    await settleUnsetData(query, resource, definition)
    if (definition.timers) await query(settleTimers(resource, definition))
  }
  refitted.removed += await withdrawUnreadable(query, definitions)
  for await (const misfits of misfitCopies(query, definitions)) {
    for (const [resource, definition] of definitions) {
      const copies = misfits.filter((copy) => copy.resource === resource)
      for await (const pairs of withRows(query, resource, definition, copies)) {
        const stranded: object[] = []
        const changes = pairs.map(([copy, row]) => {
          // Only the service reads an effect's.
          const fit = copy.kind === 'user' || copy.job ? fitCopy : fitWithinReaders
          const { record, isApproximate, fits } = fit(definition, copy.record, row)
          const isGivenUp = !(fits && isOwned(definition, copy)) && mayLose.has(resource)
          if (isGivenUp && copy.job) stranded.push({ job: copy.job })
          else if (isGivenUp) refitted.removed++
          else if (isApproximate && fits) refitted.approximated++
          // An effect stays, so it too must be rid of what nobody may read.
          return { ...copy, record: null, becomes: isGivenUp && !copy.job ? null : record }
        })
        await putCopies(query, changes)
        if (stranded.length) await putCopies(query, stranded)
        refitted.stranded += stranded.length
      }
    }
  }
  return refitted
}

async function putCopies(query: Maintenance, changes: readonly object[]): Promise<void> {
  await query('call typestate.put_copies(format($1, $2::text))', [CHANGES, JSON.stringify(changes)])
}

/** Withdraws the replays of shared records that exist, and that their holders cannot read. Counts them. */
async function withdrawUnreadable(
  query: Maintenance,
  definitions: ReadonlyMap<string, Definition>,
): Promise<number> {
  const shared = [...definitions].flatMap(([name, { access }]) => (access ? name : []))
  if (!shared.length) return 0
  const select = `select distinct on (holder, key) holder, key, line, path from typestate.copies
    where key is not null and case when resource = any($1) and typestate.kind_of(whose) <> 'user'
      then typestate.is_hidden(holder, resource, whose, (record ->> 'id')::uuid) end`
  let count = 0
  for await (const replays of inBatches(query, select, [shared])) {
    await putCopies(query, replays)
    count += replays.length
  }
  return count
}

/**
 * Writes each key of state data that has no value as its definition says: left out, null, or its
 * default. A read would forgive most of that, but the next event is a copy of what is stored.
 */
async function settleUnsetData(
  query: Maintenance,
  resource: string,
  { states }: Definition,
): Promise<void> {
  const strayNulls = `array(select _key from unnest($3::text[]) _key where "stateData" -> _key = 'null')`
  for (const [state, { data }] of Object.entries(states)) {
    const fields = Object.entries(data)
    const fillers = fields.flatMap(([key, field]) =>
      unsetValue(field) === undefined ? [] : [[key, unsetValue(field)] as const],
    )
    const neverNull = fields.filter(
      ([, field]) => field.optional || (!field.nullable && field.default !== undefined),
    )
    if (!fillers.length && !neverNull.length) continue
    await query(
      `update ${tableName(resource)} set "stateData" = $2::jsonb || ("stateData" - ${strayNulls})
        where state = $1 and jsonb_typeof("stateData") = 'object' and (${strayNulls} <> '{}' or not "stateData" ?& $4)`,
      [
        state,
        JSON.stringify(Object.fromEntries(fillers)),
        neverNull.map(([key]) => key),
        fillers.map(([key]) => key),
      ],
    )
  }
}

/** Each copy with the row that it needs, if it may have it. */
async function* withRows(
  query: Maintenance,
  resource: string,
  { fields, initial }: Definition,
  copies: readonly Misfit[],
): AsyncGenerator<(readonly [Misfit, JsonObject | undefined])[]> {
  if (!copies.length) return
  const state: Column[] = [
    { name: 'state', kind: 'text' },
    { name: 'stateData', kind: 'json' },
  ]
  const columns: Column[] = [
    { name: 'id', kind: 'uuid' },
    ...Object.entries(fields).flatMap(([name, field]) =>
      field.writeOnly ? [] : { ...field, name },
    ),
    ...(initial ? state : []),
  ]
  const json = jsonObject(columns.map((column) => [column, identifier(column.name)])).compile().text
  const batches = inBatches<{ place: number; row: JsonObject | null }>(
    query,
    `select _n - 1 as place, (select (${json})::json from ${tableName(resource)}
        where (owner, id) = (typestate.lender(_holder, _whose), _id)) as row
      from unnest($1::uuid[], $2::uuid[], $3::uuid[]) with ordinality _copies(_holder, _whose, _id, _n)`,
    [
      copies.map(({ holder }) => holder),
      copies.map(({ whose }) => whose),
      copies.map(({ needsRow, record }) => (needsRow ? record.id : null)),
    ],
  )
  for await (const rows of batches) {
    yield rows.map(({ place, row }) => [copies[place] as Misfit, row ?? undefined] as const)
  }
}
