import { invalidRecord } from '../../src/machine/rehydrate.ts'
import { invalidAt } from '../../src/problem.ts'
import { type Edit, FIXED, parsePatch, parseServerValues } from '../../src/resource/bodies.ts'
import type { AnyRecord } from '../../src/resource/model.ts'
import { mergeValue } from '../../src/schema/input.ts'
import type { WriteSession } from '../connection/session.ts'
import { sql } from '../sql/sql.ts'
import { bind } from '../sql/values.ts'
import { beforeCommit, hasHooks, hasWorkBeforeCommit } from './before-commit.ts'
import { changeRecord } from './change.ts'
import { type Condition, stateAllows } from './conditions.ts'
import { lockParents } from './lock-parents.ts'
import { type Target, lockRecord } from './one.ts'
import { mayReferAnew } from './references.ts'
import { Stored, load, tryLoad } from './stored.ts'
import { type Table, column } from './table.ts'

export async function updateRecord(
  session: WriteSession,
  table: Table,
  target: Target,
  edit: Edit,
): Promise<Stored> {
  const { model } = table
  const conditions = [
    ...keeps(edit),
    ...stateAllows(model, 'editable'),
    ...mayReferAnew(session, table, edit.values),
  ]
  const merges = [...(edit.merges ?? [])]
  if (!merges.length && !hasWorkBeforeCommit(model, 'update')) {
    const row = await changeRecord(session, table, target, {
      operation: 'update',
      values: [...edit.values],
      conditions,
    })
    const stored = tryLoad(model, row)
    if (stored instanceof Stored) return stored
    // With no validators an edit cannot change whether the row fits: it did not before, either.
    throw invalidRecord(model, { ...stored, reason: `${stored.reason} The edit was stored.` })
  }
  return session.atomically(async (tx) => {
    await lockParents(tx, table, 'update', target.id)
    const merged = merges.map(([field]) => column(field))
    const before = await lockRecord(tx, table, target, merged, conditions)
    // Without hooks to show it to, the old row need not fit: an edit may be what repairs it.
    const previous = hasHooks(model, 'update') ? load(model, before).record : undefined
    const values = new Map(edit.values)
    merges.forEach(([field, patch], index) => {
      const stored: unknown = JSON.parse(before[1 + index] ?? 'null')
      values.set(field, mergeValue(field, stored, patch))
    })
    const after = await changeRecord(tx, table, target, {
      operation: 'update',
      values: [...values],
    })
    return beforeCommit(tx, table, 'update', after, { actor: tx.actor, previous })
  })
}

/** The record is locked while `compute` works out its patch, so no other change comes in between. */
export function updateComputed(
  session: WriteSession,
  table: Table,
  target: Target,
  compute: (record: AnyRecord) => unknown,
): Promise<Stored> {
  const { model } = table
  return session.atomically(async (tx) => {
    await lockParents(tx, table, 'update', target.id)
    const row = await lockRecord(tx, table, target, [], stateAllows(model, 'editable'))
    const patch = compute(load(model, row).record)
    // To wait for it would hang, if it used the transaction: that call queues behind this one.
    if (patch instanceof Promise) {
      patch.catch(() => {})
      throw new TypeError(`An \`update\` of ${model.name} needs a patch, not a promise of one.`)
    }
    return updateRecord(tx, table, target, parsePatch(model, patch))
  })
}

/** Writes `serverSet` fields, in any state and without running hooks. */
export function setServerFields(
  session: WriteSession,
  table: Table,
  id: string,
  compute: (record: AnyRecord) => unknown,
): Promise<Stored> {
  return session.atomically(async (tx) => {
    const { record } = load(table.model, await lockRecord(tx, table, { id }))
    const values = parseServerValues(table.model, compute(record))
    const conditions = mayReferAnew(tx, table, values)
    const after = await changeRecord(tx, table, { id }, { values: [...values], conditions })
    return beforeCommit(tx, table, undefined, after, { actor: tx.actor })
  })
}

function keeps({ unchanged = new Map() }: Edit): Condition[] {
  return Array.from(unchanged, ([field, value]): Condition => {
    const complaint = field.name === 'state' ? 'changes only through an action' : FIXED
    return {
      holds: sql`${column(field)} is not distinct from ${bind(field, value)}`,
      refusal: () => invalidAt(field.name, complaint),
    }
  })
}
