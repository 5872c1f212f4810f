// Who may do what in which state, for review. The text is Markdown, padded to read well as it is.
import type { Models } from '../src/access/across.ts'
import {
  type Entitlement,
  type Owned,
  codeOf,
  entitlementsTo,
  exclusionsFrom,
  statesAllowing,
} from '../src/access/entitlements.ts'
import { WHOSE, entitlementInWords } from '../src/access/words.ts'
import { effectsFallingBackOn, effectsOn } from '../src/jobs/effects.ts'
import { timersOf } from '../src/jobs/timers.ts'
import { whenInWords } from '../src/jobs/words.ts'
import { type Model, operationsOf, statesOf } from '../src/resource/model.ts'

const FOOTNOTE =
  'The service may do all of this, in the states that allow it. In a team, only "anyone" reaches past its members.'

type Row = readonly [operation: string, who: string, states: string]

export function accessAsText(models: Models): string {
  const sections = everyOwned(models).map((owned) => {
    const { model, owner } = owned
    const rows = operationsOf(model).flatMap((operation) => [
      ...rowsOf(owned, operation),
      ...jobRowsOf(model, operation),
    ])
    const all: Row[] = [['May', 'Who', 'In the state'], ...rows]
    return `## ${model.name}: ${WHOSE[owner]}\n\n${table(all.map((row) => row.slice(0, model.machine ? 3 : 2)))}`
  })
  return [...sections, FOOTNOTE].join('\n\n')
}

export function accessAsJson(models: Models): object[] {
  return everyOwned(models).map((owned) => {
    const { model, owner } = owned
    const every = model.machine && statesOf(model).map(({ name }) => name)
    const operations = operationsOf(model).map((name) => {
      const otherwise = name === 'create' ? undefined : every
      const entry = (each: Entitlement): object => ({
        who: codeOf(each.who),
        among: each.owner,
        through: each.via.map(({ field, parent, states }) => ({
          field: field.name,
          resource: parent.name,
          states,
        })),
        ifReader: each.ifReader,
        states: each.states ?? otherwise,
        words: entitlementInWords(each, owner),
      })
      return {
        name,
        states: statesAllowing(model, name) ?? otherwise,
        by: entitlementsTo(owned, name).map(entry),
        notBy: exclusionsFrom(owned, name).map(entry),
        ...jobsAsJson(model, name),
      }
    })
    return { resource: model.name, ownedBy: owner, operations }
  })
}

function everyOwned(models: Models): Owned[] {
  return [...models.values()].flatMap((model) =>
    model.access.ownedBy.map((owner) => ({ models, model, owner })),
  )
}

/** Every row names its operation, so that a line of a diff can be read alone. */
function rowsOf(owned: Owned, operation: string): Row[] {
  const row = (who: string, states: readonly string[] | undefined): Row => [
    operation,
    who,
    operation === 'create' ? '' : (states?.join(', ') ?? 'any') || 'none',
  ]
  const rows = (entitlements: readonly Entitlement[], lead = ''): Row[] =>
    entitlements.map((each) => row(lead + entitlementInWords(each, owned.owner), each.states))
  const entitled = entitlementsTo(owned, operation)
  if (entitled.length)
    return [...rows(entitled), ...rows(exclusionsFrom(owned, operation), 'but not ')]
  const allowed = statesAllowing(owned.model, operation)
  return [row(allowed?.length === 0 ? 'nobody' : 'only the service', allowed)]
}

function jobRowsOf(model: Model, operation: string): Row[] {
  const states = statesAllowing(model, operation)?.join(', ') ?? 'any'
  return [
    ...timersOf(model, operation).map((timer): Row => [
      operation,
      `a timer, ${whenInWords(timer)}`,
      timer.state,
    ]),
    ...effectsFallingBackOn(model, operation).map(({ name }): Row => [
      operation,
      `the effect ${name}, if it fails`,
      states,
    ]),
    ...effectsOn(model, operation).map(({ name }): Row => [
      operation,
      `(it sets off the effect ${name})`,
      '',
    ]),
  ]
}

function jobsAsJson(model: Model, operation: string): object {
  const lists = {
    timers: timersOf(model, operation).map((timer) => ({
      state: timer.state,
      words: whenInWords(timer),
    })),
    otherwiseOf: effectsFallingBackOn(model, operation).map(({ name }) => name),
    setsOff: effectsOn(model, operation).map(({ name }) => name),
  }
  return Object.fromEntries(Object.entries(lists).filter(([, list]) => list.length))
}

function table([head = [], ...body]: readonly (readonly string[])[]): string {
  const widths = head.map((_, column) =>
    Math.max(...[head, ...body].map((row) => row[column]?.length ?? 0)),
  )
  return [head, widths.map((width) => '-'.repeat(width)), ...body]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(' | ')} |`)
    .join('\n')
}
