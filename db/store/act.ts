// The one engine behind transitions and in-place actions.
import { SERVICE_ID } from '../../src/access/principals.ts'
import { hasAssignees } from '../../src/access/rule.ts'
import { type Owner, asTheService, pastPolicies } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import { type JsonObject, copyJson, own } from '../../src/json.ts'
import { checkAllowed, nextState } from '../../src/machine/step.ts'
import { Problem } from '../../src/problem.ts'
import {
  type AnyRecord,
  type MachineAction,
  type Moment,
  actionsOf,
} from '../../src/resource/model.ts'
import type { OpenSession, WriteSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { join, sql } from '../sql/sql.ts'
import { beforeCommit } from './before-commit.ts'
import { changeRecord } from './change.ts'
import { versionMismatch } from './conditions.ts'
import { stateValues } from './create.ts'
import { asDrafted } from './drafted.ts'
import { lockParents } from './lock-parents.ts'
import { mayTake } from './may-take.ts'
import { type Target, hasId, notFound } from './one.ts'
import { ownedBy, ownerOf, visibleTo } from './reach.ts'
import { checkReferences } from './references.ts'
import { type Stored, load } from './stored.ts'
import type { Table } from './table.ts'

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
  const assigneeIn = (state = '', data: JsonObject = {}): unknown =>
    own(data, machine.states.get(state)?.assignee ?? '')
  return session.atomically(async (caller) => {
    // A policy that let the caller make this write would let them make any. So it is made as the
    // service, which also keeps it legal when it takes the record out of the caller's sight.
    const owner = await ownerOfRecord(caller, table, id)
    const tx = caller.as(asTheService(caller.standing, owner))
    await lockParents(caller, table, action.name, id, owner)
    const { record, permitted } = await lock(caller, table, owner, id)
    if (versions && !versions.includes(record.version)) throw versionMismatch(model)
    const isOwner = owner.id === caller.user
    checkAllowed(model, action, String(record.state), { owner: owner.kind, isOwner, permitted })
    // An action's input is stored in no column, so no foreign key checks it.
    const given = Array.from(action.input.values(), (field) => [field, input[field.name]] as const)
    await checkReferences(caller, table, given, owner)
    const moment = { actor: takerOf(caller, owner), now: table.clock.now().toISOString() }
    await runGuard(tx, table, action, record, input, moment)

    const { state, stateData } = nextState(machine, action, record, input, moment)
    const unmoved = {
      holds: sql`state = ${String(record.state)}`,
      refusal: () => versionMismatch(model),
    }
    const reassigns = assigneeIn(record.state, record.stateData) !== assigneeIn(state, stateData)
    const row = await changeRecord(
      tx,
      table,
      { id, versions: [record.version] },
      {
        values: stateValues(state, stateData),
        conditions: [unmoved],
        operation: action.name,
        enters: action.inPlace ? undefined : state,
        changesReaders: reassigns || (owner.kind !== 'user' && state !== record.state),
      },
    )
    return beforeCommit(tx, table, action.name, row, { actor: tx.actor, previous: record })
  })
}

/** Among a user's own records, a hook acts in that user's name. */
function takerOf({ user, actor }: OpenSession, owner: Owner): UserId {
  return owner.kind === 'user' && actor !== SERVICE_ID ? user : actor
}

/** A record that is assigned to a user may be another's. */
async function ownerOfRecord(tx: OpenSession, table: Table, id: string): Promise<Owner> {
  const owner = ownerOf(tx, table)
  if (owner.kind !== 'user' || !hasAssignees(table.model)) return owner
  const [row] = await tx.run(
    Query.select([sql`owner`], table.name).where(hasId(id), visibleTo(tx, table)),
  )
  if (!row) throw notFound(table.model, id)
  return { kind: 'user', id: String(row[0]) }
}

/** With the row locked, concurrent actions queue, and each sees the one before. */
async function lock(
  caller: OpenSession,
  table: Table,
  owner: Owner,
  id: string,
): Promise<{ record: AnyRecord; permitted: MachineAction[] }> {
  const { model } = table
  const judged = { standing: pastPolicies(caller.standing) }
  const locker = owner.kind === 'user' ? asTheService(caller.standing, owner) : judged.standing
  const actions = actionsOf(model)
  const verdicts = sql`array[${join(actions.map((each) => mayTake(caller, table, owner, each, 'taking')))}]`
  const [row] = await caller.as(locker).run(
    Query.select([table.json, verdicts], asDrafted(caller, table, id))
      .where(hasId(id), ownedBy(owner), visibleTo(judged, table))
      .lock('change'),
  )
  if (!row) throw notFound(model, id)
  const answers = String(row[1]).slice(1, -1).split(',')
  const permitted = actions.filter((_, index) => answers[index] === 't')
  return { record: load(model, row).record, permitted }
}

async function runGuard(
  tx: OpenSession,
  table: Table,
  { name, guard, needs, refusals }: MachineAction,
  record: AnyRecord,
  input: JsonObject,
  moment: Moment,
): Promise<void> {
  if (!guard) return
  const reason = await table.grant(tx, needs, (granted) =>
    guard(copyJson(record), input, granted, moment),
  )
  if (reason === undefined) return
  const detail = typeof reason === 'string' ? own(refusals, reason) : undefined
  if (typeof reason !== 'string' || detail === undefined) {
    throw new TypeError(`The guard of ${name} must return a key of its \`refusals\`, or nothing.`)
  }
  throw new Problem('refused', detail, { reason })
}
