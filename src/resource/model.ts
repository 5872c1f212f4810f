// A resource as the library sees it at run time, with its generic types erased.
import type { Access, ActionAccess } from '../access/rule.ts'
import type { Need } from '../capability.ts'
import type { FileFormat } from '../files/formats.ts'
import type { UserId } from '../id.ts'
import type { JsonObject } from '../json.ts'
import type { Field, FieldMap } from '../schema/field.ts'
import type { Envelope } from './record.ts'

export type AnyRecord = Envelope & JsonObject & { state?: string; stateData?: JsonObject }

export interface Model {
  readonly name: string
  readonly singular: string
  readonly description: string | undefined
  readonly fields: FieldMap
  /** What a list may filter and sort on: the server's fields, and the readable ones. */
  readonly queryable: FieldMap
  readonly unique: readonly Key[]
  readonly indexes: readonly Key[]
  readonly searchable: readonly Field[]
  readonly formats: readonly FileFormat[]
  readonly machine: Machine | undefined
  readonly access: Access
  readonly hooks: readonly Hook[]
  readonly timers: readonly Timer[]
  readonly effects: readonly Effect[]
}

export type Key = readonly KeyPart[]

/** A field, or a key of state data. One that is marked is a copy, so tell it by its name. */
export interface KeyPart extends Field {
  /** Only in a unique key. */
  readonly ignoreCase?: true
  /** Only last in an index. */
  readonly sorted?: true
}

export interface Machine {
  readonly initial: string
  readonly states: ReadonlyMap<string, State>
  readonly actions: ReadonlyMap<string, MachineAction>
}

export interface State {
  readonly name: string
  readonly data: FieldMap
  readonly editable: boolean
  readonly deletable: boolean
  /** The field of the state's data that names its assignee. */
  readonly assignee: string | undefined
  readonly validate: ((record: AnyRecord) => string | undefined) | undefined
}

export type Role = 'owner' | 'assignee'

/** Who is acting, and when. Passed in so that `apply` needs no clock and can be run again. */
export interface Moment {
  readonly actor: UserId
  readonly now: string
}

export interface MachineAction extends ActionAccess {
  readonly name: string
  readonly description: string | undefined
  readonly inPlace: boolean
  readonly from: readonly string[]
  readonly to: readonly string[]
  readonly input: FieldMap
  readonly needs: readonly Need[]
  readonly refusals: Readonly<Record<string, string>>
  readonly guard:
    ((record: AnyRecord, input: JsonObject, tx: unknown, moment: Moment) => unknown) | undefined
  /** Both kinds of action in one shape: from a record to its next state and data. */
  readonly step: (record: AnyRecord, input: JsonObject, moment: Moment) => unknown
}

/** The circumstances of a change, for its hooks. */
export interface Change<Previous = AnyRecord> {
  readonly actor: UserId
  /** The record before an update or an action. */
  readonly previous?: Previous
  /** For a cascaded delete, the resource whose record is being deleted. It can still be read. */
  readonly cascadedFrom?: string
}

export interface Hook {
  readonly operation: string
  readonly needs: readonly Need[]
  readonly run: (tx: unknown, record: AnyRecord, change: Change) => unknown
}

/** In one state, the service takes the action of that name, or deletes the record. */
export interface Timer {
  readonly name: string
  readonly state: string
  /** Milliseconds since the record came into the state, or what gives the moment. */
  readonly wait: number | ((record: AnyRecord) => unknown)
}

/** One run of an effect. */
export interface Attempt {
  /** The same at each attempt, and for no other run. Give it to whatever must not happen twice. */
  readonly key: string
  /** From 1. */
  readonly attempt: number
  /** Who made the write that set it off. */
  readonly actor: UserId
  /** Aborts at the time limit, or when the worker stops. */
  readonly signal: AbortSignal
}

/** An action for the service to take, with its checked input. */
export interface FollowUp {
  readonly action: string
  readonly input: JsonObject
}

export interface Effect {
  readonly name: string
  readonly on: readonly string[]
  readonly needs: readonly Need[]
  readonly attempts: number
  readonly timeoutMs: number
  readonly run: (granted: unknown, record: AnyRecord, attempt: Attempt) => unknown
  readonly otherwise: FollowUp | undefined
}

export function readableFields(model: Model): Field[] {
  return [...model.fields.values()].filter((field) => !field.writeOnly)
}

export function statesOf(model: Model): State[] {
  return [...(model.machine?.states.values() ?? [])]
}

export function actionsOf(model: Model): MachineAction[] {
  return [...(model.machine?.actions.values() ?? [])]
}

export function hasJobs({ timers, effects }: Model): boolean {
  return timers.length > 0 || effects.length > 0
}

/** The names that capabilities and token scopes share. */
export function operationsOf(model: Model): string[] {
  return ['read', 'create', 'update', 'delete', ...actionsOf(model).map(({ name }) => name)]
}
