// One field against one operand, as in `priority.gte=3`.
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
import { queryableField } from './fields.ts'

const COMPARISONS = ['eq', 'ne', 'lt', 'lte', 'gt', 'gte', 'in'] as const
export type Operator = (typeof COMPARISONS)[number] | 'contains' | 'null'

export interface Comparison {
  readonly field: Field
  readonly operator: Operator
  readonly value: unknown
}

export function operatorsOf(field: Field): Operator[] {
  if (field.kind === 'json') return ['null']
  if (field.list) return ['contains', 'null']
  return field.kind === 'text' ? [...COMPARISONS, 'contains', 'null'] : [...COMPARISONS, 'null']
}

/** `read` turns what was given into a value of the kind that the operator expects. */
export function planComparison(
  model: Model,
  [name, operatorName]: readonly [field: string, operator: string],
  given: unknown,
  read: (given: unknown, operand: Field) => unknown = (value) => value,
): Comparison {
  const label = operatorName === 'eq' ? name : `${name}.${operatorName}`
  const field = queryableField(model, name)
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
