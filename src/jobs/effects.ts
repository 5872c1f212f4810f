// Code of a user's that runs after a commit, and the action that it may lead to.
import type { Need } from '../capability.ts'
import { type OneOrMore, isObject, toList } from '../json.ts'
import { limits } from '../limits.ts'
import {
  type Effect,
  type FollowUp,
  type MachineAction,
  type Model,
  operationsOf,
} from '../resource/model.ts'
import { checkName } from '../resource/names.ts'
import { parseReturned } from '../schema/returned.ts'
import { parseObject, toObject } from '../schema/input.ts'
import { SetupError } from '../setup-error.ts'
import { toMilliseconds } from './duration.ts'

/** The options of `effect`, without their generic types. */
export interface EffectSource extends Pick<Effect, 'run'> {
  readonly on: OneOrMore<string>
  readonly needs?: readonly Need[]
  readonly attempts?: number
  readonly timeout?: unknown
  readonly otherwise?: unknown
}

export function addEffect(model: Model, name: string, source: EffectSource): Model {
  const where = `${model.name}.${name}`
  checkName('effect', name, model.name)
  const { needs = [], run, attempts = limits.jobAttempts, timeout, otherwise } = source
  const on = toList(source.on)
  const writes = operationsOf(model).filter((operation) => operation !== 'read')
  if (!on.length || !on.every((operation) => writes.includes(operation))) {
    throw new SetupError(`${where}: \`on\` must be among ${writes.join(', ')}.`)
  }
  if (typeof run !== 'function') throw new SetupError(`${where} needs \`run\`.`)
  if (!Number.isSafeInteger(attempts) || attempts < 1) {
    throw new SetupError(`${where}: \`attempts\` must be a whole number, and at least 1.`)
  }
  const timeoutMs =
    timeout === undefined ? limits.effectMs : toMilliseconds(timeout, `${where}: \`timeout\``)
  if (!timeoutMs || timeoutMs > 86_400_000) {
    throw new SetupError(`${where}: \`timeout\` must be more than nothing, and at most a day.`)
  }
  const last =
    otherwise === undefined ? undefined : describeOtherwise(model, { name, on }, otherwise)
  const effect = { name, on, needs, run, attempts, timeoutMs, otherwise: last }
  return withDistinctJobs({ ...model, effects: [...model.effects, effect] })
}

export function effectsOn({ effects }: Model, operation: string): Effect[] {
  return effects.filter(({ on }) => on.includes(operation))
}

/** Those whose `otherwise` is that action. */
export function effectsFallingBackOn({ effects }: Model, action: string): Effect[] {
  return effects.filter(({ otherwise }) => otherwise?.action === action)
}

/** A stored job says only its name. */
export function withDistinctJobs(model: Model): Model {
  const names = new Set(model.timers.map(({ name }) => name))
  for (const { name } of model.effects) {
    if (names.has(name)) {
      throw new SetupError(`${model.name} has two effects or timers named "${name}". Rename one.`)
    }
    names.add(name)
  }
  return model
}

/** What `run` returned, if that asks for an action. Anything else, such as a mailer's receipt, is let go. */
export function followUpIn(model: Model, effect: Effect, result: unknown): FollowUp | undefined {
  if (!isObject(result) || result.action === undefined) return undefined
  const source = `The effect ${model.name}.${effect.name}`
  const action = actionNamed(model, result.action)
  if (!action) throw new TypeError(`${source} gave an \`action\` that is not defined before it.`)
  const input = parseReturned(`${source}, as its \`input\`,`, action.input, result.input ?? {})
  return { action: action.name, input: toObject(input) }
}

function describeOtherwise(
  model: Model,
  effect: Pick<Effect, 'name' | 'on'>,
  given: unknown,
): FollowUp {
  const where = `${model.name}.${effect.name}: \`otherwise\``
  const { machine } = model
  const { action: name, input } = isObject(given) ? given : {}
  const action = actionNamed(model, name)
  if (!machine || !action) {
    throw new SetupError(`${where} must be { action }, for an action that is defined before it.`)
  }
  for (const operation of effect.on) {
    const states = { create: [machine.initial], update: action.from, delete: [] }[operation]
    const after = machine.actions.get(operation)?.to ?? states ?? []
    if (!after.some((state) => action.from.includes(state))) {
      throw new SetupError(`${where} cannot ${action.name} a record after \`${operation}\`.`)
    }
  }
  try {
    return { action: action.name, input: parseObject(action.input, input ?? {}) }
  } catch (cause) {
    throw new SetupError(`${where} has a bad \`input\`: ${(cause as Error).message}`, { cause })
  }
}

function actionNamed({ machine }: Model, name: unknown): MachineAction | undefined {
  return typeof name === 'string' ? machine?.actions.get(name) : undefined
}
