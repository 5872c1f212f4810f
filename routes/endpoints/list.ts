import { pageJson } from '../../db/store/form.ts'
import { listRecords } from '../../db/store/list.ts'
import { hasAssignees, ruledKindOf } from '../../src/access/rule.ts'
import { limits } from '../../src/limits.ts'
import type { Allowance } from '../../src/list/allowance.ts'
import { type ListPlan, planList } from '../../src/list/plan.ts'
import type { Model } from '../../src/resource/model.ts'
import { capitalize } from '../../src/resource/names.ts'
import { describeFields } from '../../src/schema/field.ts'
import { type Fields, Type } from '../../src/schema/type.ts'
import { type Call, type Endpoint, allowanceOf } from '../endpoint.ts'
import { recordPageSchema } from '../openapi/record-schemas.ts'
import { parseJsonParameter } from '../request/parameters.ts'
import { VIEW_CONTROLS, viewOfCall } from './view.ts'

export const PAGING = {
  limit: Type.Integer({ minimum: 1, maximum: limits.page, default: limits.defaultPage }),
  cursor: Type.Optional(Type.String({ description: 'The `next` of the page before.' })),
}

/** A control is recognised even where it does not apply, so that a field never takes its name. */
export function selectionControls(model: Model): Fields {
  return {
    where: Type.Optional(
      Type.String({
        description:
          'Filters as JSON, which also has `_or`, `_and` and `_not`, `_is` for a parent, and `_some` and `_none` for children.',
        'x-yields': true,
      }),
    ),
    q: Type.Optional(
      Type.String({
        description: 'Words, "a phrase", -word and `or`, in any case and with any accents.',
        'x-unlisted': !model.searchable.length,
      }),
    ),
    sort: Type.Optional(
      Type.String({
        description:
          'Fields, each with `-` for descending: `-created,title`. The default is `-created`.',
      }),
    ),
    assigned: Type.Optional(
      Type.Boolean({
        description: ruledKindOf(model)
          ? 'The records assigned to you, and no others.'
          : 'The records assigned to you, in place of your own.',
        'x-unlisted': !hasAssignees(model),
      }),
    ),
  }
}

/** The list that a call's `selectionControls` and filters ask for. */
export function planCall(
  model: Model,
  call: Call<unknown>,
  allowance: Allowance = allowanceOf(call),
): ListPlan {
  const { query, filters } = call
  const where = parseJsonParameter('where', query.where)
  const sort =
    typeof query.sort === 'string' ? query.sort.split(',').map((key) => key.trim()) : undefined
  return planList(model, { ...query, where, sort }, allowance, filters)
}

export function listEndpoint(model: Model, isOpen: boolean): Endpoint {
  const { name } = model
  const count = Type.Optional(Type.Boolean({ description: 'Adds `total` to the page.' }))
  const offset = Type.Optional(
    Type.Integer({
      minimum: 0,
      maximum: limits.offset,
      description: 'How many records to pass over, for page numbers. Not with `cursor`.',
      'x-yields': true,
    }),
  )
  return {
    method: 'GET',
    path: `/v1/${name}`,
    tag: name,
    operationId: `list${capitalize(name)}`,
    summary: `List ${name}`,
    description: 'Filter with `field=value` or `field.op=value`. All filters must hold.',
    access: 'read',
    isOpen,
    scopes: [`${name}:read`],
    query: describeFields(
      { ...PAGING, offset, count, ...selectionControls(model), ...VIEW_CONTROLS },
      name,
    ),
    reads: model,
    filtersOn: model,
    success: { status: 200, description: 'One page.', schema: recordPageSchema(model) },
    handle: async (call) => {
      const { engine, session } = call
      const allowance = allowanceOf(call)
      const plan = planCall(model, call, allowance)
      const view = viewOfCall(model, call, allowance, plan.limit)
      return { body: pageJson(await listRecords(session, engine.table(model), plan, view)) }
    },
  }
}
