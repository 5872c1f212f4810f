// The last step of a migration: the copies of the resources that asked for it are made to fit.
import { isDeepStrictEqual } from 'node:util'
import { type JsonObject, own } from '../../src/json.ts'
import { type Maintenance, inBatches } from '../schema/maintenance.ts'
import { tableName } from '../schema/shape.ts'
import { identifier, quoteLiteral } from '../sql/sql.ts'
import { type Column, jsonObject } from '../sql/values.ts'
import { fitCopy, unsetValue } from './fit.ts'
import type { Definition, Snapshots } from './snapshot.ts'

/** A row of `typestate.copies`. */
export interface Copy {
  readonly holder: string
  /** An event's id, or else an idempotency key. */
  readonly event: string | null
  readonly key: string | null
  readonly record: JsonObject
}

/** How many copies could not be carried over as they were. */
export interface Refitted {
  approximated: number
  removed: number
}

const CHANGES = `select copy.*, nullif(change -> 'becomes', 'null') as becomes
  from jsonb_array_elements(%L) change, jsonb_populate_record(null::typestate.copies, change) copy`

/** The copies of a resource's records that are not as its definition would have them. */
export async function* misfitCopies(
  query: Maintenance,
  resource: string,
  definition: Definition,
): AsyncGenerator<Copy[]> {
  const select = `select * from typestate.copies where resource = ${quoteLiteral(resource)}`
  for await (const copies of inBatches<Copy>(query, select)) {
    const misfits = copies.filter(({ record }) => {
      const fitted = fitCopy(definition, record)
      return fitted.isApproximate || !isDeepStrictEqual(fitted.record, record)
    })
    if (misfits.length) yield misfits
  }
}

/** Without the definitions, the work is left for a start that has them. */
export async function refit(
  query: Maintenance,
  snapshots: Snapshots | undefined,
  { mayRemove }: { mayRemove: boolean },
): Promise<Refitted> {
  const refitted = { approximated: 0, removed: 0 }
  if (!snapshots) return refitted
  const asked = await query<{ resource: string }>(
    'delete from typestate.to_refit returning resource',
  )
  for (const { resource } of asked) {
    const definition = own(snapshots, resource)?.definition
    if (!definition) continue
    await settleUnsetData(query, resource, definition)
    for await (const copies of misfitCopies(query, resource, definition)) {
      const rows = await rowsOf(query, resource, definition, copies)
      const changes = copies.map((copy, index) => {
        const { record, isApproximate, fits } = fitCopy(definition, copy.record, rows[index])
        const isRemoved = !fits && mayRemove
        if (isRemoved) refitted.removed++
        else if (isApproximate && fits) refitted.approximated++
        return { ...copy, record: null, becomes: isRemoved ? null : record }
      })
      await query('call typestate.put_copies(format($1, $2::text))', [
        CHANGES,
        JSON.stringify(changes),
      ])
    }
  }
  return refitted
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

/** For each copy its row, but only if that is the holder's: a former assignee may not see it. */
async function rowsOf(
  query: Maintenance,
  resource: string,
  { fields, initial }: Definition,
  copies: readonly Copy[],
): Promise<(JsonObject | undefined)[]> {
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
  const rows = await query<{ json: string | null }>(
    `select (select ${json} from ${tableName(resource)} where (owner, id) = (_holder, _id)) as json
      from unnest($1::uuid[], $2::uuid[]) with ordinality _copies(_holder, _id, _n) order by _n`,
    [copies.map(({ holder }) => holder), copies.map(({ record }) => record.id)],
  )
  return rows.map(({ json }) => (json === null ? undefined : (JSON.parse(json) as JsonObject)))
}
