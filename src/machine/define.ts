import { describeActionAccess } from '../access/define.ts'
import { type Need, needsWriting } from '../capability.ts'
import { withDistinctJobs } from '../jobs/effects.ts'
import { actionTimers } from '../jobs/timers.ts'
import { type JsonObject, type OneOrMore, own, toList } from '../json.ts'
import type { AnyDefinition } from '../resource/definition.ts'
import type { Machine, MachineAction, Model, Moment, State } from '../resource/model.ts'
import { checkName } from '../resource/names.ts'
import {
  type FieldMap,
  describeFields,
  isRequired,
  refuseCreators,
  refuseNestedRefs,
} from '../schema/field.ts'
import type { Fields } from '../schema/type.ts'
import { SetupError } from '../setup-error.ts'

/** The options of `transition` and `inPlace`, without their generic types. */
export interface ActionSource extends Partial<
  Pick<MachineAction, 'description' | 'guard' | 'refusals'>
> {
  readonly from?: OneOrMore<string>
  readonly to?: OneOrMore<string>
  readonly in?: OneOrMore<string>
  readonly by?: unknown
  readonly notBy?: unknown
  readonly after?: unknown
  readonly at?: unknown
  readonly input?: Fields
  readonly needs?: readonly Need[]
  readonly apply?: (subject: unknown, input: JsonObject, moment: Moment) => unknown
}

export function describeMachine(definition: AnyDefinition): Machine | undefined {
  const { name: resource, initial, editable, deletable, assignee = {}, validate = {} } = definition
  const states = new Map<string, State>()
  for (const [name, fields] of Object.entries(definition.states ?? {})) {
    checkName('state', name, resource)
    const state: State = {
      name,
      data: describeData(fields, `${resource}.${name}`),
      editable: editable?.includes(name) ?? true,
      deletable: deletable?.includes(name) ?? true,
      assignee: own(assignee, name) as State['assignee'],
      validate: own(validate, name) as State['validate'],
    }
    if (state.assignee && state.data.get(state.assignee)?.reference?.resource !== 'users') {
      throw new SetupError(
        `${resource}.${name}.${state.assignee} must be a ref(users) to be an assignee. ` +
          "Declare it in the state's data, and not as a field.",
      )
    }
    states.set(name, state)
  }
  const mentioned = [
    ...(editable ?? []),
    ...(deletable ?? []),
    ...Object.keys(assignee),
    ...Object.keys(validate),
  ]
  for (const name of mentioned) stateNamed(states, name, resource)
  if (!states.size && initial === undefined) return undefined
  if (initial === undefined)
    throw new SetupError(`${resource} has states, so it needs \`initial\`.`)
  const required = [...stateNamed(states, initial, resource).data.values()].find(isRequired)
  if (required) {
    throw new SetupError(
      `${resource}.${initial}.${required.name} needs a default: a new record brings no state data.`,
    )
  }
  return { initial, states, actions: new Map() }
}

export function addAction(
  model: Model,
  name: string,
  source: ActionSource,
  inPlace: boolean,
): Model {
  const { machine } = model
  const where = `${model.name}.${name}`
  checkName('action', name, model.name)
  if (!machine) throw new SetupError(`${where}: a resource needs states to have actions.`)
  if (machine.actions.has(name)) throw new SetupError(`${where} is defined twice.`)
  const statesAt = (key: 'from' | 'to' | 'in'): State[] => {
    const names = toList(source[key] ?? [])
    if (!names.length) throw new SetupError(`${where}: \`${key}\` must name a state.`)
    return [...new Set(names)].map((state) => stateNamed(machine.states, state, where))
  }
  const from = statesAt(inPlace ? 'in' : 'from')
  const to = inPlace ? from : statesAt('to')
  const { description, guard, refusals = {}, needs = [] } = source
  const { by, notBy } = describeActionAccess(source, model, where)
  const unassigned = from.filter((state) => !state.assignee)
  const others = by.filter(({ kind }) => kind !== 'assignee')
  if (others.length < by.length && unassigned.length > (others.length ? from.length - 1 : 0)) {
    throw new SetupError(
      `${where} is the assignee's, but "${unassigned[0]?.name}" has no assignee.`,
    )
  }
  if (needsWriting(needs)) throw new SetupError(`${where}: a guard may only read. Write in a hook.`)
  const input = describeFields(source.input ?? {}, where)
  refuseNestedRefs(input, where)
  refuseCreators(input, where)
  const action: MachineAction = {
    name,
    description,
    inPlace,
    from: from.map((state) => state.name),
    to: to.map((state) => state.name),
    by,
    notBy,
    input,
    needs,
    refusals,
    guard,
    step: inPlace ? editing(source, where) : (source.apply ?? moving(to, where)),
  }
  return withDistinctJobs({
    ...model,
    machine: { ...machine, actions: new Map(machine.actions).set(name, action) },
    timers: [...model.timers, ...actionTimers(action, source, where)],
  })
}

/** Actions are chained on one by one, so this waits until the resource is put to use. */
export function checkReachable({ name, machine }: Model): void {
  if (!machine) return
  const reached = new Set([machine.initial])
  for (const state of reached) {
    for (const { from, to } of machine.actions.values()) {
      if (from.includes(state)) to.forEach((target) => reached.add(target))
    }
  }
  const stranded = [...machine.states.keys()].find((state) => !reached.has(state))
  if (stranded) {
    throw new SetupError(
      `${name}: the state "${stranded}" is unreachable from "${machine.initial}". ` +
        'Add a transition to it, or remove it.',
    )
  }
}

function editing({ apply }: ActionSource, where: string): MachineAction['step'] {
  if (!apply) throw new SetupError(`${where} needs \`apply\`.`)
  return ({ state, stateData }, input, moment) => {
    if (apply(stateData, input, moment) !== undefined) {
      throw new TypeError(`${where} is in place: \`apply\` must edit the draft and return nothing.`)
    }
    return { state, stateData }
  }
}

function moving([target, ...others]: readonly State[], where: string): MachineAction['step'] {
  if (!target || others.length || [...target.data.values()].some(isRequired)) {
    throw new SetupError(`${where} needs \`apply\`, to choose its target or supply its data.`)
  }
  return () => ({ state: target.name, stateData: {} })
}

function describeData(fields: Fields, where: string): FieldMap {
  const data = describeFields(fields, where)
  for (const { name, createOnly, writeOnly, serverSet, reference } of data.values()) {
    if (reference?.onDelete === 'cascade') {
      throw new SetupError(`${where}.${name}: a ref in state data cannot cascade. Make it a field.`)
    }
    if (createOnly || writeOnly || serverSet) {
      throw new SetupError(
        `${where}.${name}: state data cannot be createOnly, writeOnly or serverSet.`,
      )
    }
  }
  return data
}

function stateNamed(states: Machine['states'], name: string, where: string): State {
  const state = states.get(name)
  if (state) return state
  throw new SetupError(
    `${where}: "${name}" is not one of the states (${[...states.keys()].join(', ')}).`,
  )
}
