import { upsertRecord } from '../../db/store/upsert.ts'
import { covers, requireScopes } from '../../src/capability.ts'
import { keyNamed, spellKey, usableKeys } from '../../src/resource/keys.ts'
import type { Model } from '../../src/resource/model.ts'
import { parseUpsert } from '../../src/resource/upsert.ts'
import { describeFields } from '../../src/schema/field.ts'
import type { JsonSchema } from '../../src/schema/json-schema.ts'
import { Type } from '../../src/schema/type.ts'
import type { Caller } from '../auth/caller.ts'
import type { Endpoint } from '../endpoint.ts'
import { exampleOf } from '../openapi/examples.ts'
import { createSchema, recordSchema, updateSchema } from '../openapi/record-schemas.ts'
import { named } from '../openapi/schemas.ts'
import { acceptedVersions, versionsIn } from '../request/etag.ts'
import { problemsFrom } from './records.ts'
import { writeAnswer } from './write-answer.ts'

/** Follows a stored answer that was a 201. It is JSON on a line of its own, which migrations keep. */
const CREATED = '\n201'

export function upsertEndpoint(model: Model): Endpoint {
  const { name, singular } = model
  return {
    method: 'POST',
    path: `/v1/${name}/upsert`,
    tag: name,
    operationId: `upsert${singular}`,
    summary: `Create one ${singular}, or change the one that has its key`,
    description:
      `If you can read a ${singular} with this key, the body is a merge patch of it, in which create-only ` +
      `fields change nothing, and the scope is \`${name}:update\`. If not, it is a create, and the scope is \`${name}:create\`.`,
    access: 'write',
    scopes: [],
    scopesByOutcome: [`${name}:create`, `${name}:update`],
    reaches: [model],
    isUnlisted: !usableKeys(model).length,
    query: describeFields({ on: keyParameter(model, 'The fields of a unique key') }, name),
    headers: ['If-Match'],
    body: upsertSchema(model),
    success: {
      status: 200,
      description: `The ${singular}, changed.`,
      orCreated: `The new ${singular}.`,
      // By reference, since a later endpoint's own schemas are renamed where the name is taken.
      schema: { 'x-record': name, examples: [exampleOf(recordSchema(model))] },
      headers: ['ETag'],
    },
    problems: [
      'forbidden',
      'version_mismatch',
      ...problemsFrom(model, 'create'),
      ...problemsFrom(model, 'update'),
    ],
    handle: async ({ engine, session, caller, query, headers, body }) => {
      requireEitherScope(caller, name)
      const authorize = (operation: string): void => requireScopes(caller, [`${name}:${operation}`])
      const { 'if-match': match, 'if-none-match': unless = '' } = headers
      const result = await session.write(
        async (writer) => {
          const upsert = parseUpsert(model, keyNamed(model, query.on), body)
          const { stored, isNew } = await upsertRecord(writer, engine.table(model), upsert, {
            authorize,
            ifMatch: match === '*' ? match : acceptedVersions(match),
            ifNoneMatch: unless === '*' ? unless : versionsIn(unless),
          })
          return isNew ? stored.json + CREATED : stored.json
        },
        { isUpsert: true },
      )
      const isNew = result.endsWith(CREATED)
      authorize(isNew ? 'create' : 'update') // A repeat may come with another token.
      const json = isNew ? result.slice(0, -CREATED.length) : result
      return { ...writeAnswer(caller, model, json, isNew), status: isNew ? 201 : 200 }
    },
  }
}

/** Which of the two an upsert needs is known only once it has looked for its key. */
export function requireEitherScope(caller: Caller, resource: string): void {
  if (!covers(caller.scopes, `${resource}:update`)) requireScopes(caller, [`${resource}:create`])
}

export function keyParameter(model: Model, purpose: string): ReturnType<typeof Type.Array> {
  const keys = usableKeys(model)
  const choices = keys.map((key) => `\`${spellKey(key)}\``).join(' or ')
  return Type.Array(Type.String(), {
    description: `${purpose}: ${choices}.`,
    examples: keys.map((key) => key.map(({ name }) => name)),
  })
}

/** A patch that may also hold what only a create takes. Its example will do for either. */
function upsertSchema(model: Model): JsonSchema {
  const [create, update] = [createSchema(model), updateSchema(model)]
  return named(`${model.singular}Upsert`, {
    ...update,
    properties: { ...create.properties, ...update.properties },
    examples: [exampleOf(create)],
  })
}
