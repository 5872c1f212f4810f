import type { OpenSession, WriteSession } from '../../db/connection/session.ts'
import type { Engine } from '../../db/engine.ts'
import { act } from '../../db/store/act.ts'
import { createRecord } from '../../db/store/create.ts'
import { deleteRecord } from '../../db/store/delete.ts'
import { getRecord } from '../../db/store/one.ts'
import type { Stored } from '../../db/store/stored.ts'
import { updateRecord } from '../../db/store/update.ts'
import { BATCH, OPERATION, type Step, atOperation, planBatch } from '../../src/batch.ts'
import { type Catalog } from '../../src/catalog.ts'
import { limits } from '../../src/limits.ts'
import { Problem } from '../../src/problem.ts'
import { requireScopes } from '../auth/caller.ts'
import type { Endpoint } from '../endpoint.ts'
import { recordSchema } from '../openapi/record-schemas.ts'
import { input, named, object } from '../openapi/schemas.ts'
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
    handle: async ({ engine, caller, session, body }) => {
      const authorize = (scope: string): void => requireScopes(caller, [scope])
      // JSON has no raw line break, so the results can be stored one to a line.
      const lines = await session.write((writer) => {
        const steps = planBatch(catalog, body, authorize)
        return writer.atomically((tx) => runSteps(engine, tx, steps))
      })
      const results = lines.split('\n')
      // The body has passed its checks: just now, or under this key and perhaps another token.
      const { operations } = body as { operations: { resource: string; op: string }[] }
      const visible = operations.map(({ resource, op }, index) => {
        if (catalog.models.has(resource)) authorize(`${resource}:${op}`)
        return visiblePart(caller, resource, results[index] ?? 'null')
      })
      return { body: `{"results":[${visible.join()}]}` }
    },
  }
}

async function runSteps(engine: Engine, tx: OpenSession, steps: readonly Step[]): Promise<string> {
  let results = ''
  for (const [index, step] of steps.entries()) {
    try {
      results += `${(await runStep(engine, tx, step))?.json ?? 'null'}\n`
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

async function runStep(engine: Engine, tx: WriteSession, step: Step): Promise<Stored | undefined> {
  const table = engine.table(step.model)
  switch (step.kind) {
    case 'read':
      return getRecord(tx, table, step.id)
    case 'create':
      return createRecord(tx, table, step.values, step.id)
    case 'update':
      return updateRecord(tx, table, step, step.edit)
    case 'action':
      return act(tx, table, step.action, step, step.input)
    case 'delete':
      return void (await deleteRecord(tx, table, step))
  }
}
