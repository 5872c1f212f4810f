// The pure half of the action engine: may this user take this action, and what comes of it?
import type { OwnerKind } from '../access/rule.ts'
import { takersInWords } from '../access/words.ts'
import { type JsonObject, copyJson, isObject } from '../json.ts'
import { Problem } from '../problem.ts'
import type { AnyRecord, Machine, MachineAction, Model, Moment } from '../resource/model.ts'
import { toObject } from '../schema/input.ts'
import { parseReturned } from '../schema/returned.ts'
import { checkSize } from '../schema/size.ts'

export interface NextState {
  readonly state: string
  readonly stateData: JsonObject
}

/** What a caller is to one record. */
export interface Footing {
  readonly owner: OwnerKind
  readonly isOwner: boolean
  /** The actions whose rules admit them, whatever the state. */
  readonly permitted: readonly MachineAction[]
}

export function checkAllowed(
  model: Model,
  action: MachineAction,
  state: string,
  { owner, isOwner, permitted }: Footing,
): void {
  const legal = action.from.includes(state)
  const isPermitted = permitted.includes(action)
  if (legal && isPermitted) return
  // An owner may come to be the assignee, so in the wrong state it is the state that is at fault.
  if (!isPermitted && (legal || !isOwner)) {
    const takers = takersInWords(model, owner, action.name)
    throw new Problem('forbidden', `Only ${takers} can ${action.name}.`)
  }
  const allowed = permitted.filter(({ from }) => from.includes(state)).map(({ name }) => name)
  const advice = allowed.length ? `You can ${allowed.join(' or ')}.` : 'No action is open to you.'
  throw new Problem(
    'illegal_transition',
    `Cannot ${action.name} in the state "${state}". ${advice}`,
    { state, allowed },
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
