// What a diagram of a machine says, whichever way it is drawn.
import { grantsIn } from '../access/entitlements.ts'
import { type Rule, exceptionsOf, ruleOf, ruledKindOf } from '../access/rule.ts'
import { labelOf } from '../access/words.ts'
import { effectsFallingBackOn, effectsOn } from '../jobs/effects.ts'
import { DELETION, timersOf } from '../jobs/timers.ts'
import { whenInWords } from '../jobs/words.ts'
import {
  type Machine,
  type MachineAction,
  type Model,
  type State,
  actionsOf,
  statesOf,
} from '../resource/model.ts'

export interface Chart {
  readonly initial: string
  /** Each with the lines that go under its name. */
  readonly states: ReadonlyMap<string, readonly string[]>
  /** One for each pair of states, labelled with all of its actions. */
  readonly arrows: readonly { from: string; to: string; lines: readonly string[] }[]
  readonly remark: string | undefined
}

export function chartOf(model: Model, machine: Machine): Chart {
  const owner = ruledKindOf(model) ?? 'user'
  const hasRules = hasRulesToShow(model)
  const labelled = ({ name }: MachineAction, from: State | undefined): string[] => [
    name,
    ...listed('by', grantsIn(ruleOf(model, owner, name), from), name, 'the service'),
    ...listed('not by', grantsIn(exceptionsOf(model, owner, name), from), name),
    ...jobsOfAction(model, name, from?.name),
  ]
  const bare = ({ actions, from }: Move): string[] => {
    const lines = actions.flatMap(({ name }) => [name, ...jobsOfAction(model, name, from)])
    return lines.length > actions.length ? lines : [lines.join(', ')]
  }
  const states = statesOf(model).map((state) => {
    const readers = grantsIn(ruleOf(model, owner, 'read'), state)
    const notes = [
      ...listed('seen by', readers, 'read', 'the service'),
      ...(state.deletable ? [] : ['(not deletable)']),
    ]
    return [state.name, [...(hasRules ? notes : []), ...jobsOfState(model, state)]] as const
  })
  return {
    initial: machine.initial,
    states: new Map(states),
    arrows: movesOf(model).map(({ from, to, actions }) => ({
      from,
      to,
      lines: hasRules
        ? actions.flatMap((action) => labelled(action, machine.states.get(from)))
        : bare({ from, to, actions }),
    })),
    remark:
      model.access.ownedBy.length > 1 ? "The rules are those of a team's records." : undefined,
  }
}

function jobsOfAction(model: Model, action: string, from: string | undefined): string[] {
  return [
    ...timersOf(model, action, from).map(whenInWords),
    ...effectsFallingBackOn(model, action).map(({ name }) => `if ${name} fails`),
    ...effectsOn(model, action).map(({ name }) => `sets off ${name}`),
  ]
}

/** The writes that have no arrow are told of in the states that they can happen in. */
function jobsOfState(model: Model, { name, editable, deletable }: State): string[] {
  const writes = { create: name === model.machine?.initial, update: editable, delete: deletable }
  return [
    ...timersOf(model, DELETION, name).map((timer) => `deleted ${whenInWords(timer)}`),
    ...Object.entries(writes).flatMap(([write, isPossible]) =>
      isPossible ? effectsOn(model, write).map((effect) => `${write} sets off ${effect.name}`) : [],
    ),
  ]
}

/** A machine that concerns only a user and their assignee is drawn bare. */
function hasRulesToShow(model: Model): boolean {
  const isRestricted = ({ name }: MachineAction): boolean =>
    exceptionsOf(model, 'user', name).length > 0 ||
    ruleOf(model, 'user', name).some(({ kind }) => kind === 'service')
  return (
    ruledKindOf(model) !== undefined ||
    actionsOf(model).some(isRestricted) ||
    statesOf(model).some(({ deletable }) => !deletable)
  )
}

/** A line for each of them, so that a long rule makes a label taller and not wider. */
function listed(lead: string, rule: Rule, operation: string, otherwise?: string): string[] {
  const labels = [...new Set(rule.map((grant) => labelOf(grant, operation)))]
  if (!labels.length) return otherwise ? [`${lead} ${otherwise}`] : []
  return labels.map((label, index) => `${index ? 'or' : lead} ${label}`)
}

interface Move {
  readonly from: string
  readonly to: string
  readonly actions: readonly MachineAction[]
}

function movesOf(model: Model): Move[] {
  const moves = new Map<string, Move>()
  for (const action of actionsOf(model)) {
    for (const from of action.from) {
      for (const to of action.inPlace ? [from] : action.to) {
        const others = moves.get(`${from} ${to}`)?.actions ?? []
        moves.set(`${from} ${to}`, { from, to, actions: [...others, action] })
      }
    }
  }
  return [...moves.values()]
}
