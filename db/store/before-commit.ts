// What happens between a write and its commit: the record is checked, its `at`s are set, and its hooks run.
import { asTheService } from '../../src/access/standing.ts'
import { invalid } from '../../src/problem.ts'
import { type Change, type Model, statesOf } from '../../src/resource/model.ts'
import type { Row } from '../connection/exchange.ts'
import type { OpenSession } from '../connection/session.ts'
import { inTurn, keyOf } from './drafted.ts'
import { ownerOf } from './reach.ts'
import { Stored, envelopeOf, tryLoad, unchecked } from './stored.ts'
import type { Table } from './table.ts'
import { hasWorkedOutTimers, replaceCopies, workOutTimers } from './with-jobs.ts'

export function hasHooks({ hooks }: Model, operation: string): boolean {
  return hooks.some((hook) => hook.operation === operation)
}

/** Whether a write can still be refused once its statement has run, and so cannot commit at once. */
export function hasWorkBeforeCommit(model: Model, operation: string): boolean {
  return (
    hasHooks(model, operation) ||
    hasWorkedOutTimers(model) ||
    statesOf(model).some((state) => state.validate)
  )
}

/**
 * Returns the record as its hooks leave it. If they delete it, or move it out of the states that the
 * operation leads to, that is as it last was.
 */
export async function beforeCommit(
  session: OpenSession,
  table: Table,
  operation: string | undefined,
  row: Row,
  change: Change,
): Promise<Stored> {
  const written = fitting(table.model, row)
  let stored = written
  if (operation !== 'delete') await workOutTimers(session, table, stored)
  const hooks = table.model.hooks.filter((hook) => hook.operation === operation)
  if (!operation || !hooks.length) return stored

  const { watched } = session
  const service = session.as(asTheService(session.standing, ownerOf(session, table)))
  const key = keyOf(table, envelopeOf(stored.json).id)
  // These hooks may have been set off by a hook of the same record, which then watches on.
  const isOutermost = !watched.has(key)
  watched.set(key, row)
  try {
    for (const hook of hooks) {
      const seen = watched.get(key)
      await table.grant(service, hook.needs, (tx) => hook.run(tx, stored.copy(), change))
      // In turn, so as to come after any write that the hook began but did not await.
      const newest = await inTurn(session, () => Promise.resolve(watched.get(key)))
      if (newest && newest !== seen && leadsTo(table.model, hook.operation, newest)) {
        stored = fitting(table.model, newest)
      }
    }
    if (stored !== written)
      await replaceCopies(session, table, operation, unchecked(row).json, stored)
    return stored
  } finally {
    if (isOutermost) watched.delete(key)
  }
}

/** The types of a result and of a hook's record name these states, as the OpenAPI document does. */
function leadsTo({ machine }: Model, operation: string, row: Row): boolean {
  if (!machine) return true
  const states = operation === 'create' ? [machine.initial] : machine.actions.get(operation)?.to
  return states?.includes(String(envelopeOf(unchecked(row).json).state)) ?? true
}

function fitting(model: Model, row: Row): Stored {
  const stored = tryLoad(model, row)
  if (stored instanceof Stored) return stored
  throw invalid([{ pointer: '', detail: stored.reason }])
}
