// The pure half of the action engine: may this user take this action, and what comes of it?
import type { UserId } from '../id.ts'
import { type JsonObject, copyJson, isObject } from '../json.ts'
import { Problem } from '../problem.ts'
import type { AnyRecord, Machine, MachineAction, Moment } from '../resource/model.ts'
import { toObject } from '../schema/input.ts'
import { parseReturned } from '../schema/returned.ts'
import { checkSize } from '../schema/size.ts'

export interface NextState {
  readonly state: string
  readonly stateData: JsonObject
}

function assigneeOf(machine: Machine, record: AnyRecord): unknown {
  const key = machine.states.get(String(record.state))?.assignee
  return key === undefined ? undefined : record.stateData?.[key]
}

function mayTake(
  machine: Machine,
  action: MachineAction,
  record: AnyRecord,
  user: UserId,
): boolean {
  return action.by.some(
    (role) => user === (role === 'owner' ? record.owner : assigneeOf(machine, record)),
  )
}

export function checkAllowed(
  machine: Machine,
  action: MachineAction,
  record: AnyRecord,
  user: UserId,
): void {
  const state = String(record.state)
  const legal = action.from.includes(state)
  const permitted = mayTake(machine, action, record, user)
  if (legal && permitted) return
  // An owner may come to be the assignee, so in the wrong state it is the state that is at fault.
  if (!permitted && (legal || user !== record.owner)) {
    throw new Problem('forbidden', `Only the ${action.by.join(' or ')} can ${action.name}.`)
  }
  const allowed = [...machine.actions.values()]
    .filter((other) => other.from.includes(state) && mayTake(machine, other, record, user))
    .map(({ name }) => name)
  const advice = allowed.length ? `You can ${allowed.join(' or ')}.` : 'No action is open to you.'
  throw new Problem(
    'illegal_transition',
    `Cannot ${action.name} in the state "${state}". ${advice}`,
    {
      state,
      allowed,
    },
  )
}

/** Runs `apply` on copies, and holds its result to what the definition promised. */
export function nextState(
  machine: Machine,
  action: MachineAction,
  record: AnyRecord,
  input: JsonObject,
  moment: Moment,
): NextState {
  const next = action.step(copyJson(record), copyJson(input), moment)
  const state = isObject(next) ? machine.states.get(String(next.state)) : undefined
  if (!isObject(next) || !isObject(next.stateData) || !state || !action.to.includes(state.name)) {
    throw new TypeError(
      `The \`apply\` of ${action.name} must synchronously return { state, stateData }, ` +
        `with the state ${action.to.join(' or ')}.`,
    )
  }
  const source = `For the state "${state.name}", the \`apply\` of ${action.name}`
  const stateData = toObject(parseReturned(source, state.data, next.stateData))
  checkSize('stateData', stateData)
  return { state: state.name, stateData }
}
