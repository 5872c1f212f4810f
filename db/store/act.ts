// The one engine behind transitions and in-place actions.
import type { UserId } from '../../src/id.ts'
import { type JsonObject, own } from '../../src/json.ts'
import { checkAllowed, nextState } from '../../src/machine/step.ts'
import { Problem } from '../../src/problem.ts'
import { type AnyRecord, type MachineAction, hasAssignees } from '../../src/resource/model.ts'
import type { OpenSession, WriteSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { sql } from '../sql/sql.ts'
import { unknownReference } from './constraints.ts'
import { stateAssignments } from './create.ts'
import { beforeCommit, lockParents } from './before-commit.ts'
import { type Target, hasId, notFound, onRecord, versionMismatch } from './one.ts'
import { existingIds } from './references.ts'
import { type Stored, load } from './stored.ts'
import { type Table, assignedTo, ownedBy, visibleTo } from './table.ts'
import { nextVersion } from './update.ts'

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
  return session.atomically(async (actorTx) => {
    // An assignee's policy only lets them look. The write is made as the owner, which also keeps
    // it legal when it takes the record out of the assignee's sight.
    const tx = actorTx.as(await ownerOf(actorTx, table, id))
    await lockParents(tx, table, action.name, id)
    const record = await lock(tx, table, id, actor)
    if (versions && !versions.includes(record.version)) throw versionMismatch(model)
    checkAllowed(machine, action, record, actor)
    await checkReferences(tx, table, action, input)
    await runGuard(tx, table, action, record, input)

    const now = new Date().toISOString()
    const { state, stateData } = nextState(machine, action, record, input, { actor, now })
    const update = nextVersion(
      tx,
      table,
      stateAssignments(state, stateData),
      table.events.action[action.name],
    )
    const unmoved = {
      holds: sql`state = ${String(record.state)}`,
      refusal: () => versionMismatch(model),
    }
    const row = await onRecord(tx, table, { id, versions: [record.version] }, update, [unmoved])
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
    Query.select([table.json], table.name)
      .where(hasId(id), ownedBy(tx.user), ...stillAssigned)
      .lock('change'),
  )
  if (!row) throw notFound(table.model, id)
  return load(table.model, row).record
}

/** An action's input is stored in no column, so no foreign key checks it. */
async function checkReferences(
  tx: OpenSession,
  table: Table,
  action: MachineAction,
  input: JsonObject,
): Promise<void> {
  for (const { name, reference } of action.input.values()) {
    const id = input[name]
    if (!reference || typeof id !== 'string') continue
    const found = await existingIds(tx, table, reference.resource, [id])
    if (!found.size) throw unknownReference(name, reference.resource)
  }
}

async function runGuard(
  tx: OpenSession,
  table: Table,
  { name, guard, needs, refusals }: MachineAction,
  record: AnyRecord,
  input: JsonObject,
): Promise<void> {
  if (!guard) return
  const reason = await table.grant(tx, needs, (granted) =>
    guard(structuredClone(record), input, granted),
  )
  if (reason === undefined) return
  const detail = typeof reason === 'string' ? own(refusals, reason) : undefined
  if (typeof reason !== 'string' || detail === undefined) {
    throw new TypeError(`The guard of ${name} must return a key of its \`refusals\`, or nothing.`)
  }
  throw new Problem('refused', detail, { reason })
}
