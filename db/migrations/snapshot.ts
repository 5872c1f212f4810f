// What the definitions were when the last migration was generated. It is committed beside them.
import type { Models } from '../../src/access/across.ts'
import type { Catalog } from '../../src/catalog.ts'
import { type Key, type KeyPart, type Model, statesOf } from '../../src/resource/model.ts'
import type { Field, FieldMap } from '../../src/schema/field.ts'
import { type JsonSchema, mapChildren } from '../../src/schema/json-schema.ts'
import { type TableShape, shapeOf } from '../schema/shape.ts'
import { type AccessSnapshot, accessOf, withSortedRules } from './rules.ts'

export type FieldSnapshot = Pick<Field, 'kind' | 'schema'> &
  Partial<Pick<Field, 'list' | 'optional' | 'nullable' | 'writeOnly' | 'default'>>

export type FieldSnapshots = Readonly<Record<string, FieldSnapshot>>

/** By name and then by state, the milliseconds of an `after`. Of an `at` it is only known that it is one. */
export type TimerSnapshots = Readonly<Record<string, Readonly<Record<string, number | 'at'>>>>

/** Whatever in a definition bears on stored data. Drift is judged by this alone. */
export interface Definition {
  readonly fields: FieldSnapshots
  readonly unique: readonly string[]
  readonly indexes: readonly string[]
  readonly searchable: readonly string[]
  readonly initial?: string
  readonly states: Readonly<
    Record<string, { readonly data: FieldSnapshots; readonly assignee?: string }>
  >
  readonly access?: AccessSnapshot | undefined
  /** Neither of these is ever empty. */
  readonly timers?: TimerSnapshots | undefined
  readonly effects?: readonly string[] | undefined
}

export interface ResourceSnapshot {
  readonly definition: Definition
  readonly table: TableShape
}

export type Snapshots = Readonly<Record<string, ResourceSnapshot>>

export function snapshotOf(catalog: Catalog): Snapshots {
  const models = withSortedRules(catalog.models)
  const resources = Array.from(
    models,
    ([name, model]) =>
      [name, { definition: definitionOf(models, model), table: shapeOf(models, model) }] as const,
  )
  // Through JSON, so that it compares equal to the one read back from its file.
  return JSON.parse(JSON.stringify(Object.fromEntries(resources))) as Snapshots
}

export function definitionOf(models: Models, model: Model): Definition {
  const keys = (all: readonly Key[]): string[] => all.map((key) => key.map(spelled).join()).sort()
  const states = statesOf(model).map(
    ({ name, data, assignee }) => [name, { data: fieldsOf(data), assignee }] as const,
  )
  return {
    fields: fieldsOf(model.fields),
    unique: keys(model.unique),
    indexes: keys(model.indexes),
    searchable: model.searchable.map(({ name }) => name),
    initial: model.machine?.initial,
    states: Object.fromEntries(states),
    access: accessOf(models, model),
    timers: model.timers.length ? timersOf(model) : undefined,
    effects: model.effects.length ? model.effects.map(({ name }) => name).sort() : undefined,
  }
}

function timersOf({ timers }: Model): TimerSnapshots {
  const waitsOf = (name: string): TimerSnapshots[string] =>
    Object.fromEntries(
      timers
        .filter((timer) => timer.name === name)
        .map(({ state, wait }) => [state, typeof wait === 'number' ? wait : 'at']),
    )
  return Object.fromEntries(timers.map(({ name }) => [name, waitsOf(name)]))
}

const IGNORING_CASE = ' ignoring case'

function spelled({ name, ignoreCase, sorted }: KeyPart): string {
  return name + (ignoreCase ? IGNORING_CASE : sorted ? ' sorted' : '')
}

export type UniqueKey = readonly { readonly name: string; readonly ignoreCase: boolean }[]

export function uniqueKeysOf({ unique }: Definition): UniqueKey[] {
  return unique.map((key) =>
    key.split(',').map((part) => ({
      name: part.replace(IGNORING_CASE, ''),
      ignoreCase: part.endsWith(IGNORING_CASE),
    })),
  )
}

function fieldsOf(fields: FieldMap): FieldSnapshots {
  const snapshots = Array.from(fields, ([name, field]) => {
    const flags = (['list', 'optional', 'nullable', 'writeOnly'] as const).filter(
      (flag) => field[flag],
    )
    const set = Object.fromEntries(flags.map((flag) => [flag, true]))
    return [
      name,
      { kind: field.kind, ...set, default: field.default, schema: rulesOf(field.schema) },
    ] as const
  })
  return Object.fromEntries(snapshots)
}

/** Rewording a description is no change. */
function rulesOf({ title, description, examples, deprecated, ...rules }: JsonSchema): JsonSchema {
  return mapChildren(rules, rulesOf)
}
