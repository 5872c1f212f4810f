// Checks a request for groups, whether it came as options or as a query string.
import { limits } from '../limits.ts'
import { invalidAt } from '../problem.ts'
import type { Model } from '../resource/model.ts'
import type { Field } from '../schema/field.ts'
import type { Allowance } from './allowance.ts'
import type { Comparison } from './comparison.ts'
import { isSortable, queryableField, queryableFields } from './fields.ts'
import { type ListPlan, type ListRequest, checkLimit, planList } from './plan.ts'

export const UNITS = ['hour', 'day', 'week', 'month', 'quarter', 'year'] as const
export type Unit = (typeof UNITS)[number]

export const MEASURES = ['sum', 'avg', 'min', 'max'] as const
export type MeasureName = (typeof MEASURES)[number]

export interface GroupKey {
  /** Of a list, each item is a key. */
  readonly field: Field
  readonly unit: Unit | undefined
}

export interface Measure {
  readonly name: MeasureName
  readonly field: Field
}

export interface AggregatePlan {
  /** The list whose records are grouped. */
  readonly records: ListPlan
  readonly by: readonly GroupKey[]
  readonly measures: readonly Measure[]
  readonly timeZone: string
  readonly limit: number
}

/** The options, as they may arrive from code that was cast or never compiled. */
export interface AggregateRequest
  extends
    Pick<ListRequest, 'where' | 'q' | 'assigned'>,
    Partial<Readonly<Record<'by' | MeasureName | 'timeZone', unknown>>> {
  readonly limit?: number
}

export function planAggregate(
  model: Model,
  request: AggregateRequest = {},
  allowance: Allowance,
  inUrl?: readonly Comparison[],
): AggregatePlan {
  const { where, q, assigned, limit = limits.defaultGroups } = request
  checkLimit(limit, limits.groups)
  return {
    records: planList(model, { where, q, assigned }, allowance, inUrl),
    by: planKeys(model, namesIn('by', request.by)),
    measures: planMeasures(model, request),
    timeZone: planTimeZone(request.timeZone),
    limit,
  }
}

export function canGroup({ kind }: Field): boolean {
  return kind !== 'json'
}

export function unitsOf({ kind }: Field): readonly Unit[] {
  if (kind === 'date') return UNITS.filter((unit) => unit !== 'hour')
  return kind === 'timestamp' ? UNITS : []
}

export function canMeasure(name: MeasureName, field: Field): boolean {
  if (name === 'min' || name === 'max') return isSortable(field)
  return !field.list && ['integer', 'number', 'decimal'].includes(field.kind)
}

function planKeys(model: Model, names: readonly string[]): GroupKey[] {
  if (names.length > limits.groupKeys) {
    throw invalidAt('by', `takes at most ${limits.groupKeys} keys`)
  }
  const keys = names.map((text): GroupKey => {
    const colon = text.indexOf(':')
    const field = fieldFor('by', model, colon < 0 ? text : text.slice(0, colon), canGroup)
    if (colon < 0) return { field, unit: undefined }
    const units = unitsOf(field)
    const unit = units.find((known) => known === text.slice(colon + 1))
    if (unit) return { field, unit }
    const advice = units.length ? `Use ${units.join(', ')}` : 'Only times and dates have units'
    throw invalidAt('by', `names a unit that ${field.name} does not have. ${advice}`)
  })
  if (new Set(keys.map(({ field }) => field.name)).size < keys.length) {
    throw invalidAt('by', "may name a field only once, as a group's key goes by that name")
  }
  return keys
}

function planMeasures(model: Model, request: AggregateRequest): Measure[] {
  let total = 0
  return MEASURES.flatMap((name) => {
    const names = namesIn(name, request[name])
    if ((total += names.length) > limits.measures) {
      throw invalidAt(
        name,
        `passes the limit of ${limits.measures} fields in ${MEASURES.join(', ')}`,
      )
    }
    return Array.from(new Set(names), (each) => ({
      name,
      field: fieldFor(name, model, each, (field) => canMeasure(name, field)),
    }))
  })
}

function namesIn(option: string, given: unknown = []): string[] {
  const names: unknown[] | undefined = Array.isArray(given) ? Array.from(given) : undefined
  if (names?.every((name) => typeof name === 'string')) return names
  throw invalidAt(option, 'must be a list of names')
}

/** A write-only field is refused in the same words as one that does not exist. */
function fieldFor(
  option: string,
  model: Model,
  name: string,
  fits: (field: Field) => boolean,
): Field {
  const field = queryableField(model, name)
  if (field && fits(field)) return field
  const names = queryableFields(model)
    .filter(fits)
    .map((known) => known.name)
  throw invalidAt(option, `must be made of ${names.join(', ')}`)
}

function planTimeZone(given: unknown): string {
  if (given === undefined) return 'UTC'
  if (typeof given === 'string' && isTimeZone(given)) return given
  throw invalidAt('timeZone', 'must be the IANA name of a time zone, such as Europe/Berlin')
}

function isTimeZone(timeZone: string): boolean {
  // Some versions of Node also take an offset, which knows no daylight saving.
  if (!/^[a-z]/i.test(timeZone)) return false
  try {
    new Intl.DateTimeFormat('en', { timeZone })
    return true
  } catch {
    return false
  }
}
