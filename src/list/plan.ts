// Checks a request for a list, whether it came as options or as a query string.
import { hasAssignees } from '../access/rule.ts'
import { UNSTORABLE_TEXT, isStorableText } from '../json.ts'
import { limits } from '../limits.ts'
import { type Fault, invalid, invalidAt } from '../problem.ts'
import type { Model } from '../resource/model.ts'
import {
  type Field,
  type ScalarKind,
  describeField,
  parseValue,
  scalarSchema,
} from '../schema/field.ts'
import { Type } from '../schema/type.ts'
import { type Anchor, type SortKey, decodeCursor, sortOfWalk } from './cursor.ts'
import { type Search, parseSearch } from './search.ts'
import { conditionsIn } from './where.ts'

const COMPARISONS = ['eq', 'ne', 'lt', 'lte', 'gt', 'gte', 'in'] as const
export type Operator = (typeof COMPARISONS)[number] | 'contains' | 'null'

export interface Filter {
  readonly field: Field
  readonly operator: Operator
  readonly value: unknown
}

export interface ListPlan {
  readonly filters: readonly Filter[]
  readonly search: Search | undefined
  readonly assigned: boolean
  /** Always ends in `id`, so that no two records tie. */
  readonly sort: readonly SortKey[]
  readonly limit: number
  readonly after: readonly Anchor[] | undefined
  readonly count: boolean
}

/** `ListOptions`, as it may arrive from code that was cast or never compiled. */
export interface ListRequest {
  readonly where?: Readonly<Record<string, unknown>>
  readonly q?: string
  readonly assigned?: boolean
  readonly sort?: readonly string[]
  readonly limit?: number
  readonly cursor?: string | null
  readonly count?: boolean
}

export function planList(
  model: Model,
  request: ListRequest = {},
  filters: readonly Filter[] = filtersOf(model, request.where),
): ListPlan {
  const { limit = limits.defaultPage, cursor, assigned = false, count = false } = request
  checkLimit(limit)
  if (filters.length > limits.filters) {
    throw invalidAt('where', `may hold at most ${limits.filters} filters`)
  }
  if (assigned && !hasAssignees(model)) {
    throw invalidAt('assigned', `does not apply, as ${model.name} have no assignees`)
  }
  const { q = '' } = request
  if (!isStorableText(q)) throw invalidAt('q', UNSTORABLE_TEXT)
  const search = parseSearch(q)
  if (search && !model.searchable.length)
    throw invalidAt('q', `does not apply, as ${model.name} have no searchable fields`)
  const asked = planSort(model, request.sort?.length ? request.sort : ['-created'])
  // Anything else that was passed over would bring the first page again, and so a walk without end.
  const hasCursor = cursor === '' || !!cursor
  const sort = hasCursor ? sortOfWalk(cursor, asked) : asked
  const after = hasCursor ? decodeCursor(cursor, sort) : undefined
  return { filters, search, assigned, sort, limit, after, count }
}

export function checkLimit(limit: number): void {
  if (!Number.isInteger(limit) || limit < 1 || limit > limits.page) {
    throw invalidAt('limit', `must be a whole number from 1 to ${limits.page}`)
  }
}

export function operatorsOf(field: Field): Operator[] {
  if (field.kind === 'json') return ['null']
  if (field.list) return ['contains', 'null']
  return field.kind === 'text' ? [...COMPARISONS, 'contains', 'null'] : [...COMPARISONS, 'null']
}

/** A choice's values, or a machine's states, as they were declared. That is their order. */
export function choicesOf(field: Field): string[] | undefined {
  // A union of unions can name one twice, and a walk would then come round to it again.
  return field.kind === 'enum' ? [...new Set(scalarSchema(field).enum?.map(String))] : undefined
}

function isSortable(field: Field): boolean {
  return !field.list && field.kind !== 'json'
}

/** `read` turns what was given into a value of the kind that the operator expects. */
export function planFilter(
  model: Model,
  [name, operatorName]: readonly [field: string, operator: string],
  given: unknown,
  read: (given: unknown, operand: Field) => unknown = (value) => value,
): Filter {
  const label = operatorName === 'eq' ? name : `${name}.${operatorName}`
  const field = model.queryable.get(name)
  if (!field) throw invalidAt(label, `is not a parameter, or a readable field of ${model.name}`)
  const operators = operatorsOf(field)
  const operator = operators.find((known) => known === operatorName)
  if (!operator) {
    throw invalidAt(
      label,
      `is not a filter. Use ${operators.map((op) => `${name}.${op}`).join(', ')}`,
    )
  }
  const operand = { ...(operator === 'null' ? OPERANDS.boolean : operandOf(field)), name: label }
  const faults: Fault[] = []
  const parse = (value: unknown): unknown => parseValue(operand, read(value, operand), faults)
  if (operator === 'in' && !Array.isArray(given)) throw invalidAt(label, 'must be a list')
  const value = operator === 'in' ? (given as unknown[]).map(parse) : parse(given)
  if (faults.length) throw invalid(faults)
  return { field, operator, value }
}

// An operand need only be of the field's kind: `priority.lt=9` is a fair question.
const OPERANDS: Record<Exclude<ScalarKind, 'enum'>, Field> = {
  text: describeField('', Type.String()),
  integer: describeField('', Type.Integer()),
  number: describeField('', Type.Number()),
  boolean: describeField('', Type.Boolean()),
  decimal: describeField('', Type.String({ format: 'decimal' })),
  date: describeField('', Type.String({ format: 'date' })),
  timestamp: describeField('', Type.String({ format: 'date-time' })),
  uuid: describeField('', Type.String({ format: 'uuid' })),
}

const enumOperands = new WeakMap<Field, Field>()

/** The field that one operand of a filter on `field` is checked as. */
export function operandOf(field: Field): Field {
  if (field.kind === 'json') return field
  if (field.kind !== 'enum') return OPERANDS[field.kind]
  const operand =
    enumOperands.get(field) ?? describeField('', Type.String({ enum: scalarSchema(field).enum }))
  enumOperands.set(field, operand)
  return operand
}

function filtersOf(model: Model, where: unknown): Filter[] {
  return conditionsIn(where).map(([name, operator, operand]) =>
    planFilter(model, [name, operator], operand),
  )
}

function planSort(model: Model, names: readonly string[]): SortKey[] {
  if (names.length > limits.sortKeys)
    throw invalidAt('sort', `takes at most ${limits.sortKeys} keys`)
  const tieBreaker = names.at(-1)?.startsWith('-') ? '-id' : 'id'
  const keys = [...names, tieBreaker].map((name): SortKey => {
    const field = model.queryable.get(name.replace(/^-/, ''))
    if (field && isSortable(field)) {
      return {
        field,
        descending: name.startsWith('-'),
        operand: operandOf(field),
        choices: choicesOf(field),
      }
    }
    const sortable = [...model.queryable.values()].filter(isSortable).map((known) => known.name)
    throw invalidAt('sort', `must be made of ${sortable.join(', ')}, each with - for descending`)
  })
  return keys.slice(0, keys.findIndex(({ field }) => field.name === 'id') + 1)
}
