import type { OpenSession, WriteSession } from '../../db/connection/session.ts'
import { act } from '../../db/store/act.ts'
import { createRecord } from '../../db/store/create.ts'
import { deleteRecord } from '../../db/store/delete.ts'
import { getRecord } from '../../db/store/one.ts'
import { type Stored, envelopeOf } from '../../db/store/stored.ts'
import { updateRecord } from '../../db/store/update.ts'
import { upsertRecord } from '../../db/store/upsert.ts'
import {
  BATCH,
  OPERATION,
  type PlannedStep,
  type Step,
  atOperation,
  planBatch,
} from '../../src/batch.ts'
import { requireScopes } from '../../src/capability.ts'
import { type Catalog } from '../../src/catalog.ts'
import { limits } from '../../src/limits.ts'
import { Problem } from '../../src/problem.ts'
import type { Caller } from '../auth/caller.ts'
import type { Call, Endpoint } from '../endpoint.ts'
import { recordSchema } from '../openapi/record-schemas.ts'
import { input, named, object } from '../openapi/schemas.ts'
import { requireEitherScope } from './upsert.ts'
import { visiblePart } from './write-answer.ts'

export function batchEndpoint(catalog: Catalog): Endpoint {
  const models = [...catalog.models.values()]
  const operations = {
    ...BATCH.get('operations')?.schema,
    items: named('BatchOperation', input(OPERATION.values())),
  }
  const result = { anyOf: [...models.map((model) => recordSchema(model)), { type: 'null' }] }
  return {
    method: 'POST',
    path: '/v1/batch',
    tag: 'batch',
    operationId: 'runBatch',
    summary: 'Run several operations in one transaction',
    description:
      'Each needs its own scope. `{"$ref": "<as>"}` stands for an earlier result\'s id, in `id` and in ' +
      'reference fields. A failure undoes them all, and its problem carries `operation`, the index.',
    access: 'write',
    scopes: [],
    body: named('Batch', { ...object({ operations }), additionalProperties: false }),
    success: {
      status: 200,
      description: 'A record for each operation, or null for a delete.',
      schema: named('BatchResult', object({ results: { type: 'array', items: result } })),
    },
    // prettier-ignore
    problems: [
      'forbidden', 'not_found', 'already_exists', 'still_referenced', 'illegal_transition',
      'not_editable', 'refused', 'version_mismatch', 'unknown_reference', 'invalid_record',
    ],
    handle: async (call) => {
      const { caller, session, body } = call
      // JSON has no raw line break, so the results can be stored one to a line.
      const lines = await session.write((writer) => {
        const steps = planBatch(catalog, body, (resource, op) => authorize(caller, resource, op))
        return writer.atomically((tx) => runSteps(call, tx, steps))
      })
      const results = lines.split('\n')
      // The body has passed its checks: just now, or under this key and perhaps another token.
      const { operations } = body as { operations: { resource: string; op: string }[] }
      const visible = operations.map(({ resource, op }, index) => {
        if (catalog.models.has(resource)) authorize(caller, resource, op)
        return visiblePart(caller, resource, results[index] ?? 'null')
      })
      return { body: `{"results":[${visible.join()}]}` }
    },
  }
}

function authorize(caller: Caller, resource: string, op: string): void {
  if (op === 'upsert') requireEitherScope(caller, resource)
  else requireScopes(caller, [`${resource}:${op}`])
}

async function runSteps(
  call: Call<unknown>,
  tx: OpenSession,
  steps: readonly PlannedStep[],
): Promise<string> {
  let results = ''
  const ids = new Map<string, string>()
  for (const [index, planned] of steps.entries()) {
    try {
      const step = planned(ids)
      const json = (await runStep(call, tx, step))?.json ?? 'null'
      if (step.kind === 'upsert') ids.set(step.id, envelopeOf(json).id)
      results += `${json}\n`
      if (results.length > limits.pageBytes) {
        throw new Problem(
          'too_large',
          `The results pass the limit of ${limits.pageBytes / 2 ** 20} MiB. Split the batch.`,
        )
      }
      // A small batch can have large results.
      tx.claim(results.length, limits.pageBytes)
    } catch (error) {
      throw atOperation(index, error)
    }
  }
  return results
}

async function runStep(
  { engine, caller }: Call<unknown>,
  tx: WriteSession,
  step: Step,
): Promise<Stored | undefined> {
  const table = engine.table(step.model)
  switch (step.kind) {
    case 'read':
      return getRecord(tx, table, step.id)
    case 'create':
      return createRecord(tx, table, step.values, step.id)
    case 'update':
      return updateRecord(tx, table, step, step.edit)
    case 'upsert': {
      const { stored } = await upsertRecord(tx, table, step.upsert, {
        authorize: (op) => authorize(caller, step.model.name, op),
        ifMatch: step.versions,
      })
      return stored
    }
    case 'action':
      return act(tx, table, step.action, step, step.input)
    case 'delete':
      return void (await deleteRecord(tx, table, step))
  }
}
