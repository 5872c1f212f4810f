import { newId } from '../../src/new-id.ts'
import { type Values, parseObject } from '../../src/schema/input.ts'
import { all, toSql } from '../access/predicate.ts'
import type { Row } from '../connection/exchange.ts'
import type { WriteSession } from '../connection/session.ts'
import { type Assignments, type Insert, Query } from '../sql/query.ts'
import { identifier, sql } from '../sql/sql.ts'
import { inMs } from '../sql/time.ts'
import type { ColumnValues } from '../sql/values.ts'
import { beforeCommit, hasWorkBeforeCommit } from './before-commit.ts'
import { type Condition, mayCreate, onConditions } from './conditions.ts'
import { ownerOf } from './reach.ts'
import { checkReferences, mayRefer, needsReferencesChecked } from './references.ts'
import { type Stored, load } from './stored.ts'
import { STATE, STATE_DATA, type Table, assignments } from './table.ts'
import { withEvent } from './with-event.ts'

export async function createRecord(
  session: WriteSession,
  table: Table,
  values: Values,
  id: string = newId(table.model),
): Promise<Stored> {
  const { model } = table
  const row = newRow(session, table, id, values)
  const conditions = [...mayRefer(session, table, values), ...mayCreate(session, table)]
  if (!hasWorkBeforeCommit(model, 'create') && !needsReferencesChecked(session)) {
    return load(model, await insert(session, table, row, conditions))
  }
  return session.atomically(async (tx) => {
    if (tx.defersReferences()) await checkReferences(tx, table, [...values])
    const created = await insert(tx, table, row, conditions)
    return beforeCommit(tx, table, 'create', created, { actor: tx.actor })
  })
}

async function insert(
  session: WriteSession,
  table: Table,
  row: Assignments,
  conditions: readonly Condition[],
): Promise<Row> {
  const run = (query: Query<Insert>): Promise<Row[]> =>
    session.run(withEvent(query, table, { operation: 'create' }, session))
  if (!conditions.length) return (await run(Query.insert(table.name, row)))[0] ?? []
  const columns = row.map(([name]) => name)
  const values = Query.select(row.map(([name, value]) => sql`${value} as ${name}`))
  const newcomer = sql`(${values.toSql()}) ${identifier(table.model.name)}`
  return onConditions(
    table.model,
    conditions,
    (tests) =>
      run(
        Query.insertFrom(
          table.name,
          columns,
          Query.select(columns, newcomer).where(toSql(all(tests))),
        ),
      ),
    async (tests) => (await session.run(Query.select(tests, newcomer)))[0] ?? [],
  )
}

function newRow(session: WriteSession, table: Table, id: string, values: Values): Assignments {
  const { model } = table
  // In the definition's order, so that the order of a body's keys does not make a new statement.
  const ordered = Array.from(
    model.fields.values(),
    (field) => [field, field.creator ? session.actor : values.get(field)] as const,
  )
  return [
    [sql`id`, sql`${id}::uuid`],
    [sql`owner`, sql`${ownerOf(session, table).id}::uuid`],
    ...assignments(ordered),
    ...startingValues(table),
  ]
}

/** What every new record has, where the columns' defaults will not do. */
export function startingValues({ model: { machine }, clock }: Table): Assignments {
  const initial = machine?.states.get(machine.initial)
  const state = initial ? stateValues(initial.name, parseObject(initial.data, {})) : []
  const times = clock.aheadMs ? [sql`created`, sql`modified`] : []
  return [...assignments(state), ...times.map((name) => [name, inMs(clock)] as const)]
}

export function stateValues(state: string, data: object): ColumnValues {
  return [
    [STATE, state],
    [STATE_DATA, data],
  ]
}
