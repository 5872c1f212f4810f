import type { OpenSession, ReadSession } from '../../db/connection/session.ts'
import { isStranger } from '../../src/access/standing.ts'
import { needsWriting, scopesFor } from '../../src/capability.ts'
import type { Catalog } from '../../src/catalog.ts'
import { capitalize } from '../../src/resource/names.ts'
import type { RouteModel } from '../../src/route.ts'
import { project } from '../../src/schema/conform.ts'
import { parseObject } from '../../src/schema/input.ts'
import { type Answer, type Call, type Contract, type Endpoint } from '../endpoint.ts'
import { input, named, opened } from '../openapi/schemas.ts'

export function customEndpoint({ models }: Catalog, route: RouteModel): Endpoint {
  const { method, path, operationId, summary, needs, params, query, status, response } = route
  const hasBody = status !== 204
  const name = capitalize(operationId)
  const reaches = needs.flatMap(({ on }) => (typeof on === 'string' && models.get(on)) || [])
  const contract: Contract = {
    method,
    path,
    operationId,
    summary,
    tag: path.split('/').find((segment) => !/^(v\d+)?$/.test(segment)) ?? 'custom',
    scopes: scopesFor(needs),
    reaches,
    isOpen: route.isOpen,
    headers: ['Team'], // Its handler is told the team, whatever it needs.
    params,
    query,
    isCustom: true,
    body: route.body && named(`${name}Input`, input(route.body.values())),
    success: {
      status,
      description: summary,
      ...(hasBody && { schema: named(`${name}Result`, opened(response)) }),
    },
    problems: ['not_found', ...route.problems],
  }
  const run = async (
    { engine, caller, standing, params, query, body }: Call<unknown>,
    session: ReadSession,
  ): Promise<string> => {
    const request = {
      userId: caller.isVisitor ? undefined : caller.user,
      // A handler may take it for proof of membership.
      teamId: isStranger(standing) ? undefined : standing.team,
      params,
      query,
      body: parseObject(route.body ?? new Map(), body ?? {}),
    }
    const result = await session.atomically((tx) =>
      // A read session is granted only reads: that is how it came to be chosen.
      engine.grant(tx as OpenSession, needs, (granted) => route.handle(granted, request)),
    )
    return JSON.stringify(hasBody ? (project(response, result) ?? null) : null)
  }
  const answer = (body: string): Answer => (hasBody ? { body } : {})
  const handle = async (call: Call<ReadSession>): Promise<Answer> =>
    answer(await run(call, call.session))
  if (method === 'GET' || !needsWriting(needs)) return { ...contract, access: 'read', handle }
  return {
    ...contract,
    method,
    access: 'write',
    handle: async (call) =>
      answer(await call.session.write((writer) => run(call, writer), { route })),
  }
}
