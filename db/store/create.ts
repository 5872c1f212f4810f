import type { UserId } from '../../src/id.ts'
import { newId } from '../../src/new-id.ts'
import type { Model } from '../../src/resource/model.ts'
import { type Values, parseObject } from '../../src/schema/input.ts'
import type { WriteSession } from '../connection/session.ts'
import { withEvent } from './with-event.ts'
import { type Assignments, Query } from '../sql/query.ts'
import { sql } from '../sql/sql.ts'
import type { ColumnValues } from '../sql/values.ts'
import { beforeCommit, hasWorkBeforeCommit } from './before-commit.ts'
import { checkReferences, needsReferencesChecked } from './references.ts'
import { type Stored, load } from './stored.ts'
import { STATE, STATE_DATA, type Table, assignments } from './table.ts'

export async function createRecord(
  session: WriteSession,
  table: Table,
  values: Values,
  id: string = newId(table.model),
): Promise<Stored> {
  const { model } = table
  const row = newRow(model, id, session.user, values)
  const insert = withEvent(
    Query.insert(table.name, row),
    table,
    table.events.created,
    session.actor,
  )
  if (!hasWorkBeforeCommit(model, 'create') && !needsReferencesChecked(session)) {
    const [row = []] = await session.run(insert)
    return load(model, row)
  }
  return session.atomically(async (tx) => {
    if (tx.defersReferences()) await checkReferences(tx, table, [...values])
    const [row = []] = await tx.run(insert)
    return beforeCommit(tx, table, 'create', row, { actor: tx.actor })
  })
}

function newRow(model: Model, id: string, owner: UserId, values: Values): Assignments {
  // In the definition's order, so that the order of a body's keys does not make a new statement.
  const ordered = Array.from(model.fields.values(), (field) => [field, values.get(field)] as const)
  return [
    [sql`id`, sql`${id}`],
    [sql`owner`, sql`${owner}`],
    ...assignments(ordered),
    ...initialState(model),
  ]
}

/** The state that a new record starts in, if its resource has states. */
export function initialState({ machine }: Model): Assignments {
  const initial = machine?.states.get(machine.initial)
  return initial ? assignments(stateValues(initial.name, parseObject(initial.data, {}))) : []
}

export function stateValues(state: string, data: object): ColumnValues {
  return [
    [STATE, state],
    [STATE_DATA, data],
  ]
}
