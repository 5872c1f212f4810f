import { getByKey } from '../../db/store/by-key.ts'
import { operandOf } from '../../src/list/comparison.ts'
import { parseKey, spellKey, usableKeys } from '../../src/resource/keys.ts'
import type { Model } from '../../src/resource/model.ts'
import { type Field, describeFields } from '../../src/schema/field.ts'
import { type Endpoint, allowanceOf } from '../endpoint.ts'
import { problemsFrom } from './records.ts'
import { VIEW_CONTROLS, readAnswer, viewOfCall } from './view.ts'

/** A filter will not do for this: it minds case, and it takes fields that are no key. */
export function byKeyEndpoint(model: Model, isOpen: boolean): Endpoint {
  const { name, singular } = model
  const keys = usableKeys(model)
  // Every readable field is recognised, so that one which is no key gets a refusal that lists the keys.
  const parts = Array.from(model.queryable.values(), (field): [string, Field] => {
    const operand = operandOf(field)
    const isPart = keys.flat().some((part) => part.name === field.name)
    const schema = { ...operand.schema, 'x-unlisted': !isPart }
    return [
      field.name,
      { ...operand, schema, name: field.name, optional: true, default: undefined },
    ]
  })
  return {
    method: 'GET',
    path: `/v1/${name}/_key`,
    tag: name,
    operationId: `get${singular}ByKey`,
    summary: `Read one ${singular} by a unique key`,
    description: `Give the fields of one key: ${keys.map((key) => `\`${spellKey(key)}\``).join(' or ')}.`,
    access: 'read',
    isOpen,
    isUnlisted: !keys.length,
    scopes: [`${name}:read`],
    reaches: [model],
    query: new Map([...parts, ...describeFields(VIEW_CONTROLS, name)]),
    reads: model,
    headers: ['If-None-Match'],
    success: { status: 200, description: `The ${singular}.`, headers: ['ETag'] },
    problems: ['not_found', ...problemsFrom(model, 'read')],
    handle: async (call) => {
      const { include, fields, ...values } = call.query
      const allowance = allowanceOf(call)
      const view = viewOfCall(model, call, allowance)
      const [table, key] = [call.engine.table(model), parseKey(model, values)]
      return readAnswer(call, await getByKey(call.session, table, key, allowance, view), view)
    },
  }
}
