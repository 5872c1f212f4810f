import { listRecords } from '../../db/store/list.ts'
import { hasAssignees, ruledKindOf } from '../../src/access/rule.ts'
import { limits } from '../../src/limits.ts'
import { planList } from '../../src/list/plan.ts'
import type { Model } from '../../src/resource/model.ts'
import { capitalize } from '../../src/resource/names.ts'
import { describeFields } from '../../src/schema/field.ts'
import { type Fields, Type } from '../../src/schema/type.ts'
import type { Endpoint } from '../endpoint.ts'
import { recordPageSchema } from '../openapi/record-schemas.ts'

export const PAGING = {
  limit: Type.Integer({ minimum: 1, maximum: limits.page, default: limits.defaultPage }),
  cursor: Type.Optional(Type.String({ description: 'The `next` of the page before.' })),
}

/** A control is recognised even where it does not apply, so that a field never takes its name. */
export function selectionControls(model: Model): Fields {
  return {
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

export function sortKeys(sort: unknown): string[] | undefined {
  return typeof sort === 'string' ? sort.split(',').map((key) => key.trim()) : undefined
}

export function listEndpoint(model: Model, isOpen: boolean): Endpoint {
  const { name } = model
  const count = Type.Optional(Type.Boolean({ description: 'Adds `total` to the page.' }))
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
    query: describeFields({ ...PAGING, count, ...selectionControls(model) }, name),
    filtersOn: model,
    success: { status: 200, description: 'One page.', schema: recordPageSchema(model) },
    handle: async ({ engine, session, query, filters }) => {
      const plan = planList(model, { ...query, sort: sortKeys(query.sort) }, filters)
      const { items, ...rest } = await listRecords(session, engine.table(model), plan)
      // The records are JSON already, so they are spliced in and not parsed.
      return {
        body: `{"items":[${items.map(({ json }) => json).join()}],${JSON.stringify(rest).slice(1)}`,
      }
    },
  }
}
