import type { OpenSession, ReadSession } from '../../db/connection/session.ts'
import { needsWriting, scopesFor } from '../../src/capability.ts'
import { capitalize } from '../../src/resource/names.ts'
import type { Route } from '../../src/route.ts'
import { parseObject } from '../../src/schema/input.ts'
import { type Answer, type Call, type Contract, type Endpoint, json } from '../endpoint.ts'
import { input, named, opened } from '../openapi/schemas.ts'

export function customEndpoint(route: Route): Endpoint {
  const { method, path, operationId, summary, needs, params, query, response } = route
  const name = capitalize(operationId)
  const contract: Contract = {
    method,
    path,
    operationId,
    summary,
    tag: path.split('/').find((segment) => !/^(v\d+)?$/.test(segment)) ?? 'custom',
    scopes: scopesFor(needs),
    params,
    query,
    body: route.body && named(`${name}Input`, input(route.body.values())),
    success: {
      status: 200,
      description: summary,
      schema: named(`${name}Result`, opened(response)),
    },
    problems: ['not_found', ...route.problems],
  }
  const handle = async ({
    engine,
    session,
    caller,
    params,
    query,
    body,
  }: Call<ReadSession>): Promise<Answer> => {
    const request = {
      userId: caller.user,
      params,
      query,
      body: parseObject(route.body ?? new Map(), body ?? {}),
    }
    const result = await session.atomically((tx) =>
      // A read session is granted only reads: that is how it came to be chosen.
      engine.grant(tx as OpenSession, needs, (granted) => route.handle(granted, request)),
    )
    return json(result ?? null)
  }
  return { ...contract, access: needsWriting(needs) ? 'write' : 'read', handle }
}
