import type { InvalidRecord } from '../src/machine/rehydrate.ts'
import type { Fault } from '../src/problem.ts'
import { type Model, readableFields } from '../src/resource/model.ts'
import { parseValue } from '../src/schema/field.ts'
import type { Row } from './connection/exchange.ts'
import { HELD_TIMERS, lackingTimer, strayEffects } from './jobs/check.ts'
import { misfitCopies } from './migrations/refit.ts'
import { definitionOf } from './migrations/snapshot.ts'
import { inBatches } from './schema/batches.ts'
import { BEFORE_READING_COPIES } from './schema/copies.ts'
import { maintain } from './schema/maintenance.ts'
import { Query } from './sql/query.ts'
import { join, literal, sql } from './sql/sql.ts'
import { Stored, tryLoad } from './store/stored.ts'
import type { Table } from './store/table.ts'

export interface Checked {
  readonly checked: number
  readonly invalid: readonly (InvalidRecord & {
    readonly resource: string
    readonly owner: string
  })[]
}

interface StoredRow {
  readonly json: string
  readonly id: string
  readonly owner: string
  readonly owned: boolean
  readonly timers?: readonly string[]
}

/**
 * Holds every row to its definition: its kind of owner, the fields' schemas, the state's, and its validator.
 * It must have the timers of its state. Its copies are held to the schemas alone, and are not counted.
 */
export function checkRows(
  url: string,
  tables: readonly Table[],
  onProgress: (done: number, total: number) => void,
): Promise<Checked> {
  return maintain(url, async (query) => {
    await query(BEFORE_READING_COPIES)
    let total = 0
    for (const { name } of tables) {
      const [row] = await query<{ count: string }>(
        Query.select([sql`count(*)`], name).compile().text,
      )
      total += Number(row?.count)
    }
    const invalid: Checked['invalid'][number][] = []
    let checked = 0
    for (const { model, json, name } of tables) {
      const { ownedBy } = model.access
      const owned = sql`typestate.can_own(owner, array[${join(ownedBy.map(literal))}]) as owned`
      const { text } = Query.select(
        [
          sql`${json} as json`,
          sql`id`,
          sql`owner`,
          owned,
          ...(model.timers.length ? [HELD_TIMERS] : []),
        ],
        name,
      ).compile()
      for await (const rows of inBatches<StoredRow>(query, text)) {
        for (const { json, id, owner, owned, timers = [] } of rows) {
          const misfit = owned
            ? misfitOf(model, [json], timers)
            : { id, reason: `Its owner is no ${ownedBy.join(' or ')}.` }
          if (misfit) invalid.push({ resource: model.name, owner, ...misfit })
        }
        onProgress((checked += rows.length), total)
      }
      for (const stray of await strayEffects(query, model)) invalid.push(stray)
    }
    const definitions = new Map(
      tables.map(({ model, models }) => [model.name, definitionOf(models, model)]),
    )
    for await (const copies of misfitCopies(query, definitions)) {
      for (const { resource, whose, event, job, record } of copies) {
        const copy = event
          ? `Its event ${event}`
          : job
            ? `The record in its job ${job}`
            : 'A replay of it'
        const reason = `${copy} does not fit.`
        invalid.push({ resource, owner: whose, id: String(record.id), reason })
      }
    }
    return { checked, invalid }
  })
}

function misfitOf(model: Model, row: Row, timers: readonly string[]): InvalidRecord | undefined {
  const loaded = tryLoad(model, row)
  if (!(loaded instanceof Stored)) return loaded
  const { record } = loaded
  const faults: Fault[] = []
  for (const field of readableFields(model)) {
    const value = record[field.name] ?? null
    if (value !== null) parseValue(field, value, faults)
  }
  const reason = faults[0]?.detail ?? lackingTimer(model, record, timers)
  return reason === undefined ? undefined : { id: record.id, reason }
}
