import type { JsonObject } from '../../src/json.ts'
import { type Operator, operandOf, operatorsOf } from '../../src/list/comparison.ts'
import { queryableFields } from '../../src/list/fields.ts'
import type { Model } from '../../src/resource/model.ts'
import { type Field, type FieldMap, isRequired } from '../../src/schema/field.ts'
import type { Endpoint } from '../endpoint.ts'
import { publicName } from '../request/parameters.ts'
import { WRITE_UNLESS, accessHeaders, requestHeaders } from './headers.ts'

export interface Parameter extends JsonObject {
  readonly name: string
  readonly in: string
  /** On a filter: the field and the operator that it stands for. */
  readonly 'x-filter'?: readonly [field: string, operator: Operator]
}

export function parametersOf(endpoint: Endpoint, team: Parameter | undefined): Parameter[] {
  const { params, query, filtersOn, access, headers = [] } = endpoint
  return [
    ...declared(params, 'path'),
    ...declared(query, 'query', filtersOn),
    ...(team ? [team] : []),
    ...[...headers.filter((name) => name !== 'Team'), ...accessHeaders[access][0]].map((name) =>
      header(name, requestHeaders[name]),
    ),
    // After the others, since some generated SDKs take parameters by position.
    ...(headers.includes('If-Match') ? [header('If-None-Match', WRITE_UNLESS)] : []),
    ...(filtersOn ? queryableFields(filtersOn) : []).flatMap((field) => filtersOf(field, query)),
  ]
}

function header(name: string, description: string): Parameter {
  return { name, in: 'header', description, schema: { type: 'string' } }
}

function declared(fields: FieldMap | undefined, place: string, filtersOn?: Model): Parameter[] {
  return [...(fields?.values() ?? [])].flatMap((field) => {
    const { description, 'x-unlisted': unlisted, 'x-yields': _yields, ...schema } = field.schema
    if (unlisted) return []
    return {
      name: publicName(field, filtersOn),
      in: place,
      required: isRequired(field),
      description,
      schema: { ...schema, default: field.default },
      ...(field.list && { explode: false }),
    }
  })
}

function filtersOf(field: Field, controls: FieldMap | undefined): Parameter[] {
  return operatorsOf(field).flatMap((operator) => {
    // Null is a fair question to ask of any field, but not worth listing where the answer is known.
    if (operator === 'null' && !field.optional && !field.nullable) return []
    const { schema } = operandOf(field)
    const control = controls?.get(field.name)
    const bare = operator === 'eq' && (!control || control.schema['x-yields'])
    return {
      name: bare ? field.name : `${field.name}.${operator}`,
      in: 'query',
      'x-filter': [field.name, operator],
      ...(operator === 'in'
        ? { explode: false, schema: { type: 'array', items: schema } }
        : { schema: operator === 'null' ? { type: 'boolean' } : schema }),
    }
  })
}
