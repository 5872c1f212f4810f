import type { Catalog } from '../../src/catalog.ts'
import { toMermaid, toSvg } from '../../src/machine/diagram.ts'
import { Problem } from '../../src/problem.ts'
import { type Machine, type Model, actionsOf, statesOf } from '../../src/resource/model.ts'
import { describeFields } from '../../src/schema/field.ts'
import { Type } from '../../src/schema/type.ts'
import { type Endpoint, json } from '../endpoint.ts'
import { input, named, object, output } from '../openapi/schemas.ts'

export const SVG = 'image/svg+xml'

const text = { type: 'string' }
const texts = { type: 'array', items: text }
const jsonSchema = { type: 'object', additionalProperties: true, description: 'A JSON Schema.' }
const STATE = object(
  { name: text, editable: { type: 'boolean' }, data: jsonSchema, assignee: text },
  ['name', 'editable', 'data'],
)
const ACTION = object({
  name: text,
  kind: { ...text, enum: ['transition', 'inPlace'] },
  from: texts,
  to: texts,
  by: texts,
  input: jsonSchema,
  refusals: { type: 'object', additionalProperties: text },
})
const MACHINE = object({
  resource: text,
  initial: text,
  states: { type: 'array', items: named('MachineState', STATE) },
  actions: { type: 'array', items: named('MachineAction', ACTION) },
})

export function machineEndpoint(catalog: Catalog): Endpoint {
  return {
    method: 'GET',
    path: '/v1/machines/{resource}',
    tag: 'machines',
    operationId: 'describeMachine',
    summary: "A resource's states and actions",
    access: 'read',
    scopes: [], // It says nothing that the public OpenAPI document does not.
    params: describeFields({ resource: Type.String() }, 'path'),
    query: describeFields(
      { format: Type.String({ enum: ['json', 'mermaid', 'svg'], default: 'json' }) },
      'query',
    ),
    success: {
      status: 200,
      description: 'The machine.',
      schema: named('StateMachine', MACHINE),
      alternatives: ['text/plain', SVG],
    },
    problems: ['not_found'],
    handle: ({ params, query }) => {
      const model = catalog.models.get(String(params.resource))
      if (!model?.machine) throw new Problem('not_found', 'No resource of that name has states.')
      if (query.format === 'json') return json(describe(model, model.machine))
      return query.format === 'svg'
        ? { headers: { 'content-type': SVG }, body: toSvg(model.machine) }
        : {
            headers: { 'content-type': 'text/plain; charset=utf-8' },
            body: toMermaid(model.machine),
          }
    },
  }
}

function describe(model: Model, { initial }: Machine): object {
  return {
    resource: model.name,
    initial,
    states: statesOf(model).map(({ name, editable, assignee, data }) => ({
      name,
      editable,
      assignee,
      data: output(data.values()),
    })),
    actions: actionsOf(model).map((action) => {
      const { name, from, to, by, refusals } = action
      const kind = action.inPlace ? 'inPlace' : 'transition'
      return { name, kind, from, to, by, input: input(action.input.values()), refusals }
    }),
  }
}
