// The one engine behind transitions and in-place actions.
import type { UserId } from '../../src/id.ts'
import { type JsonObject, copyJson, own } from '../../src/json.ts'
import { checkAllowed, nextState } from '../../src/machine/step.ts'
import { Problem } from '../../src/problem.ts'
import { type AnyRecord, type MachineAction, hasAssignees } from '../../src/resource/model.ts'
import type { OpenSession, WriteSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { sql } from '../sql/sql.ts'
import { changeRecord } from './change.ts'
import { stateValues } from './create.ts'
import { asDrafted } from './drafted.ts'
import { beforeCommit, lockParents } from './before-commit.ts'
import { type Target, hasId, notFound, versionMismatch } from './one.ts'
import { checkReferences } from './references.ts'
import { type Stored, load } from './stored.ts'
import { type Table, assignedTo, ownedBy, visibleTo } from './table.ts'

export function act(
  session: WriteSession,
  table: Table,
  action: MachineAction,
  { id, versions }: Target,
  input: JsonObject,
): Promise<Stored> {
  const { model } = table
  const { machine } = model
  if (!machine) throw new TypeError(`${model.name} has no actions.`)
  const actor = session.user
  const assigneeIn = (state = '', data: JsonObject = {}): unknown =>
    own(data, machine.states.get(state)?.assignee ?? '')
  return session.atomically(async (actorTx) => {
    // An assignee's policy only lets them look. The write is made as the owner, which also keeps
    // it legal when it takes the record out of the assignee's sight.
    const tx = actorTx.as(await ownerOf(actorTx, table, id))
    await lockParents(tx, table, action.name, id)
    const record = await lock(tx, table, id, actor)
    if (versions && !versions.includes(record.version)) throw versionMismatch(model)
    checkAllowed(machine, action, record, actor)
    // An action's input is stored in no column, so no foreign key checks it.
    const given = Array.from(action.input.values(), (field) => [field, input[field.name]] as const)
    await checkReferences(tx, table, given)
    await runGuard(tx, table, action, record, input)

    const now = new Date().toISOString()
    const { state, stateData } = nextState(machine, action, record, input, { actor, now })
    const unmoved = {
      holds: sql`state = ${String(record.state)}`,
      refusal: () => versionMismatch(model),
    }
    const row = await changeRecord(
      tx,
      table,
      { id, versions: [record.version] },
      {
        values: stateValues(state, stateData),
        conditions: [unmoved],
        type: table.events.action[action.name],
        reassigns: assigneeIn(record.state, record.stateData) !== assigneeIn(state, stateData),
      },
    )
    return beforeCommit(tx, table, action.name, row, { actor: tx.actor, previous: record })
  })
}

async function ownerOf(tx: OpenSession, table: Table, id: string): Promise<UserId> {
  if (!hasAssignees(table.model)) return tx.user
  const [row] = await tx.run(
    Query.select([sql`owner`], table.name).where(hasId(id), visibleTo(tx.user, table)),
  )
  if (!row) throw notFound(table.model, id)
  return row[0] as UserId
}

/** With the row locked, concurrent actions queue, and each sees the one before. */
async function lock(tx: OpenSession, table: Table, id: string, actor: UserId): Promise<AnyRecord> {
  const stillAssigned = actor === tx.user ? [] : [assignedTo(actor)]
  const [row] = await tx.run(
    Query.select([table.json], asDrafted(tx, table, id))
      .where(hasId(id), ownedBy(tx.user), ...stillAssigned)
      .lock('change'),
  )
  if (!row) throw notFound(table.model, id)
  return load(table.model, row).record
}

async function runGuard(
  tx: OpenSession,
  table: Table,
  { name, guard, needs, refusals }: MachineAction,
  record: AnyRecord,
  input: JsonObject,
): Promise<void> {
  if (!guard) return
  const reason = await table.grant(tx, needs, (granted) => guard(copyJson(record), input, granted))
  if (reason === undefined) return
  const detail = typeof reason === 'string' ? own(refusals, reason) : undefined
  if (typeof reason !== 'string' || detail === undefined) {
    throw new TypeError(`The guard of ${name} must return a key of its \`refusals\`, or nothing.`)
  }
  throw new Problem('refused', detail, { reason })
}
