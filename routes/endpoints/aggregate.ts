import { aggregateRecords } from '../../db/store/aggregate.ts'
import { limits } from '../../src/limits.ts'
import {
  MEASURES,
  type MeasureName,
  UNITS,
  canGroup,
  canMeasure,
  planAggregate,
} from '../../src/list/aggregate.ts'
import { operandOf } from '../../src/list/comparison.ts'
import { queryableFields } from '../../src/list/fields.ts'
import type { Model } from '../../src/resource/model.ts'
import { capitalize } from '../../src/resource/names.ts'
import { type Field, describeFields } from '../../src/schema/field.ts'
import type { JsonSchema } from '../../src/schema/json-schema.ts'
import { type Fields, Type } from '../../src/schema/type.ts'
import { type Endpoint, allowanceOf, json } from '../endpoint.ts'
import { named, object, output } from '../openapi/schemas.ts'
import { parseJsonParameter } from '../request/parameters.ts'
import { selectionControls } from './list.ts'

export function aggregateEndpoint(model: Model, isOpen: boolean): Endpoint {
  const { name } = model
  return {
    method: 'GET',
    path: `/v1/${name}/aggregate`,
    tag: name,
    operationId: `aggregate${capitalize(name)}`,
    summary: `Count and add up ${name}, in groups`,
    description: 'Groups the records that a list with the same filters would give.',
    access: 'read',
    isOpen,
    scopes: [`${name}:read`],
    reaches: [model],
    query: describeFields(controlsOf(model), name),
    filtersOn: model,
    success: {
      status: 200,
      description: 'The groups, the largest count first.',
      schema: groupsSchema(model),
    },
    handle: async (call) => {
      const { engine, session, query, filters } = call
      const where = parseJsonParameter('where', query.where)
      const plan = planAggregate(model, { ...query, where }, allowanceOf(call), filters)
      return json(await aggregateRecords(session, engine.table(model), plan))
    },
  }
}

function controlsOf(model: Model): Fields {
  const { sort: _sort, ...selection } = selectionControls(model)
  const names = (description: string): Fields[string] =>
    Type.Optional(Type.Array(Type.String(), { description, 'x-yields': true }))
  return {
    by: names(
      `Fields to group by. A list groups by its items. A time or a date can take a unit, as in \`created:month\`: ${UNITS.join(', ')}.`,
    ),
    sum: names('Numeric fields to add up.'),
    avg: names('Numeric fields to average.'),
    min: names('Fields whose first value, in the order of a sort, is wanted.'),
    max: names('Fields whose last value, in the order of a sort, is wanted.'),
    timeZone: Type.Optional(
      Type.String({
        description: 'The IANA time zone in which units begin. The default is UTC.',
        'x-yields': true,
      }),
    ),
    limit: Type.Integer({ minimum: 1, maximum: limits.groups, default: limits.defaultGroups }),
    ...selection,
  }
}

function groupsSchema(model: Model): JsonSchema {
  const fields = queryableFields(model)
  const keys = fields
    .filter(canGroup)
    .map((field) => resultOf(field, !field.list && (field.optional || field.nullable)))
  const measured = (name: MeasureName): Field[] =>
    fields
      .filter((field) => canMeasure(name, field))
      .map((field) =>
        name === 'avg' && field.kind === 'integer'
          ? resultOf({ ...field, kind: 'number' }, true)
          : resultOf(field, name !== 'sum'),
      )
  const group = object(
    {
      by: output(keys),
      count: { type: 'integer', minimum: 0 },
      ...Object.fromEntries(MEASURES.map((name) => [name, output(measured(name))])),
    },
    ['by', 'count'],
  )
  const more = { type: 'boolean', description: 'Whether there are groups beyond these.' }
  return named(`${model.singular}Groups`, object({ groups: { type: 'array', items: group }, more }))
}

/** A value of the field's kind but free of its bounds, which is there if it was asked for. */
function resultOf(field: Field, nullable: boolean): Field {
  return { ...operandOf(field), name: field.name, optional: true, nullable }
}
