import { createRecord } from '../../db/store/create.ts'
import { deleteRecord } from '../../db/store/delete.ts'
import { getById } from '../../db/store/get.ts'
import { updateRecord } from '../../db/store/update.ts'
import { type Models, isOpen } from '../../src/access/across.ts'
import { statesAllowing } from '../../src/access/entitlements.ts'
import type { ProblemCode } from '../../src/problem.ts'
import { parseCreate, parsePatch, parseReplacement } from '../../src/resource/bodies.ts'
import { type Model, statesOf } from '../../src/resource/model.ts'
import { type Field, describeFields } from '../../src/schema/field.ts'
import { parseObject } from '../../src/schema/input.ts'
import { type Endpoint, allowanceOf } from '../endpoint.ts'
import {
  createSchema,
  recordSchema,
  replaceSchema,
  updateSchema,
} from '../openapi/record-schemas.ts'
import { atVersion, writeRecord } from './conditional-write.ts'
import { VIEW_CONTROLS, readAnswer, viewOfCall } from './view.ts'
import { ID_PARAMS, writeAnswer } from './write-answer.ts'

/** The problems that depend on what a resource's definition holds. */
export function problemsFrom(model: Model, operation: string): ProblemCode[] {
  const writesFields = operation === 'create' || operation === 'update'
  const applies: Partial<Record<ProblemCode, unknown>> = {
    already_exists: writesFields && model.unique.length,
    unknown_reference: writesFields && [...model.fields.values()].some(isLookedUp),
    not_editable: operation === 'update' && statesOf(model).some((state) => !state.editable),
    invalid_record: model.machine,
    refused: model.hooks.some((hook) => hook.operation === operation),
  }
  return (Object.keys(applies) as ProblemCode[]).filter((code) => applies[code])
}

/** Whether a caller can give it an id that turns out to name nothing. */
export function isLookedUp({ reference, holdsUsers, creator }: Field): boolean {
  return (reference !== undefined || holdsUsers) && !creator
}

/** Whether `deletable` can stop a delete, at the record or at one that would go with it. */
function canBeKept(models: Models, model: Model): boolean {
  const doomed = new Set([model])
  for (const { name } of doomed) {
    for (const other of models.values()) {
      for (const { reference } of other.fields.values()) {
        if (reference?.resource === name && reference.onDelete === 'cascade') doomed.add(other)
      }
    }
  }
  return [...doomed].some((each) => statesAllowing(each, 'delete'))
}

export function recordEndpoints(models: Models, model: Model): Endpoint[] {
  const { name, singular } = model
  const record = {
    status: 200,
    description: `The ${singular}.`,
    schema: recordSchema(model),
    headers: ['ETag'],
  } as const
  const one = { tag: name, path: `/v1/${name}/{id}`, params: ID_PARAMS }
  const edit = {
    ...one,
    scopes: [`${name}:update`],
    headers: ['If-Match'],
    success: record,
    problems: ['not_found', 'version_mismatch', ...problemsFrom(model, 'update')],
  } as const
  return [
    {
      method: 'POST',
      path: `/v1/${name}`,
      tag: name,
      operationId: `create${singular}`,
      summary: `Create one ${singular}`,
      access: 'write',
      scopes: [`${name}:create`],
      body: createSchema(model),
      success: {
        status: 201,
        description: `The new ${singular}.`,
        schema: recordSchema(model, model.machine && [model.machine.initial]),
        headers: ['ETag', 'Location'],
      },
      problems: problemsFrom(model, 'create'),
      handle: async ({ engine, session, caller, body }) => {
        const json = await session.write(
          async (writer) =>
            (await createRecord(writer, engine.table(model), parseCreate(model, body))).json,
        )
        return writeAnswer(caller, model, json, true)
      },
    },
    {
      ...one,
      method: 'GET',
      operationId: `get${singular}`,
      summary: `Read one ${singular}`,
      access: 'read',
      isOpen: isOpen(models, model),
      scopes: [`${name}:read`],
      query: describeFields(VIEW_CONTROLS, name),
      reads: model,
      headers: ['If-None-Match'],
      success: record,
      problems: ['not_found', ...problemsFrom(model, 'read')],
      handle: async (call) => {
        const { engine, session, params } = call
        const allowance = allowanceOf(call)
        const view = viewOfCall(model, call, allowance)
        const id = String(params.id)
        return readAnswer(
          call,
          await getById(session, engine.table(model), id, allowance, view),
          view,
        )
      },
    },
    {
      ...edit,
      method: 'PATCH',
      access: 'write',
      operationId: `update${singular}`,
      summary: `Change some fields of one ${singular}`,
      description: 'A merge patch (RFC 7396). `null` unsets a field or restores its default.',
      body: updateSchema(model),
      handle: async (call) => {
        const json = await writeRecord(call, model, (writer, table, target) =>
          updateRecord(writer, table, target, parsePatch(model, call.body)),
        )
        return writeAnswer(call.caller, model, json)
      },
    },
    {
      ...edit,
      method: 'PUT',
      access: 'write',
      operationId: `replace${singular}`,
      summary: `Replace the fields of one ${singular}`,
      description:
        'Also takes a record as it was read. Its `version` then acts as `If-Match`, and what `fields` left out is kept.',
      body: replaceSchema(model),
      handle: async (call) => {
        const json = await writeRecord(call, model, (writer, table, target) => {
          const { version, ...replacement } = parseReplacement(model, target.id, call.body)
          return updateRecord(writer, table, atVersion(target, version), replacement)
        })
        return writeAnswer(call.caller, model, json)
      },
    },
    {
      ...one,
      method: 'DELETE',
      operationId: `delete${singular}`,
      summary: `Delete one ${singular}`,
      access: 'write',
      scopes: [`${name}:delete`],
      headers: ['If-Match'],
      success: { status: 204, description: 'It is gone.' },
      problems: [
        'not_found',
        'version_mismatch',
        'still_referenced',
        ...(canBeKept(models, model) ? (['not_editable'] as const) : []),
        ...problemsFrom(model, 'delete'),
      ],
      handle: async (call) => {
        parseObject(new Map(), call.body ?? {}) // A `version` there would look like a condition.
        await writeRecord(call, model, async (...which) => void (await deleteRecord(...which)))
        return {}
      },
    },
  ]
}
