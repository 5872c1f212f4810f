// `include` and `fields`, as every read of records takes them.
import { type Stored, envelopeOf } from '../../db/store/stored.ts'
import { limits } from '../../src/limits.ts'
import type { Allowance } from '../../src/list/allowance.ts'
import { type View, planView } from '../../src/list/include.ts'
import type { Model } from '../../src/resource/model.ts'
import { Type } from '../../src/schema/type.ts'
import type { Answer, Call } from '../endpoint.ts'
import { etagOf, etagOfTree, isFresh, isFreshTree } from '../request/etag.ts'
import { parseJsonParameter } from '../request/parameters.ts'

export const VIEW_CONTROLS = {
  include: Type.Optional(
    Type.String({
      description:
        "What to give under each record's `include`: parents and users by their field, children by their resource, `_actions` and `_jobs`. " +
        `Names with commas, or JSON that gives each its \`where\`, \`sort\`, \`limit\` (${limits.defaultChildren}), \`fields\` and \`include\`.`,
    }),
  ),
  fields: Type.Optional(
    Type.String({ description: 'Only these fields, with the envelope and `state`: `title,url`.' }),
  ),
}

/** What a call's `VIEW_CONTROLS` ask to see of each of so many `records`. */
export function viewOfCall(
  model: Model,
  { query }: Call<unknown>,
  allowance: Allowance,
  records?: number,
): View | undefined {
  const isJson = typeof query.include === 'string' && /^\s*[{[]/.test(query.include)
  const include = isJson ? parseJsonParameter('include', query.include) : query.include
  return planView(model, { include, fields: query.fields }, allowance, records)
}

/** The answer to a GET of one record. */
export function readAnswer(
  { headers }: Call<unknown>,
  { json }: Stored,
  view: View | undefined,
): Answer {
  const { version } = envelopeOf(json)
  const held = headers['if-none-match']
  const etag = view?.includes ? etagOfTree(version, json) : etagOf(version)
  return (view?.includes ? isFreshTree(held, etag) : isFresh(held, version))
    ? { status: 304, headers: { etag } }
    : { headers: { etag }, body: json }
}
