import { pageById } from '../../db/accounts/id-pages.ts'
import {
  NEW_TEAM_TOKEN,
  NEW_TOKEN,
  createToken,
  listTokens,
  parseNewToken,
  revokeToken,
} from '../../db/accounts/tokens.ts'
import type { WriteSession } from '../../db/connection/session.ts'
import { requireScopes } from '../../src/capability.ts'
import { type Catalog, checkScopes, sharesRecords } from '../../src/catalog.ts'
import { Problem } from '../../src/problem.ts'
import { describeFields } from '../../src/schema/field.ts'
import type { Caller } from '../auth/caller.ts'
import { requireWithin } from '../auth/standing.ts'
import { type Answer, type Endpoint, json } from '../endpoint.ts'
import type { IdempotentSession } from '../idempotency.ts'
import { input, named, object, pageOf } from '../openapi/schemas.ts'
import { PAGING } from './list.ts'
import { ID_PARAMS } from './write-answer.ts'

const time = { type: 'string', format: 'date-time' } as const
const TOKEN = {
  id: { type: 'string', format: 'uuid' },
  name: { type: 'string' },
  scopes: { type: 'array', items: { type: 'string' } },
  created: time,
  expires: time,
} as const
const ALWAYS = ['id', 'name', 'scopes', 'created']

export const SECRET = {
  type: 'string',
  description: 'The secret. It is never shown again, even in an idempotent replay.',
}

/** Answers with what `work` makes, while keeping its secret out of what is stored for a replay. */
export async function withSecret<Key extends string>(
  session: IdempotentSession,
  key: Key,
  work: (session: WriteSession) => Promise<Record<NoInfer<Key>, string>>,
): Promise<Answer> {
  let shown: string | undefined
  const holder = await session.write(async (writer) => {
    const { [key]: secret, ...rest } = await work(writer)
    shown = secret
    return JSON.stringify(rest)
  })
  return {
    ...json({ ...JSON.parse(holder), [key]: shown }),
    headers: { 'cache-control': 'no-store' },
  }
}

export function tokenEndpoints(catalog: Catalog): Endpoint[] {
  const hasTeams = sharesRecords(catalog)
  const fields = hasTeams ? NEW_TEAM_TOKEN : NEW_TOKEN
  const shown = { ...TOKEN, ...(hasTeams && { team: TOKEN.id }) }
  return [
    {
      method: 'POST',
      path: '/v1/tokens',
      tag: 'tokens',
      operationId: 'createToken',
      summary: 'Make a token, no wider or longer-lived than your own',
      access: 'write',
      scopes: ['tokens:create'],
      body: named('TokenCreate', input(fields.values())),
      success: {
        status: 201,
        description: 'The token, and this once its secret.',
        schema: named('NewToken', object({ ...shown, token: SECRET }, ALWAYS)),
      },
      problems: hasTeams ? ['not_found'] : [],
      handle: ({ caller, session, body }) => {
        const wanted = parseNewToken(fields, body)
        checkScopes(catalog, wanted.scopes)
        requireScopes(caller, wanted.scopes)
        const expires = expiryWithin(caller, wanted.expires)
        const { team = caller.team } = wanted
        requireWithin(caller, team)
        return withSecret(session, 'token', (writer) =>
          createToken(writer, { ...wanted, expires, team, parent: caller.tokenId }),
        )
      },
    },
    {
      method: 'GET',
      path: '/v1/tokens',
      tag: 'tokens',
      operationId: 'listTokens',
      summary: 'List your tokens',
      access: 'read',
      primaryOnly: true,
      scopes: ['tokens:read'],
      query: describeFields(PAGING, 'query'),
      success: {
        status: 200,
        description: 'One page.',
        schema: named('TokenPage', pageOf(named('Token', object(shown, ALWAYS)))),
      },
      handle: ({ caller, session, query }) =>
        pageById(query, (range) => listTokens(session, range, rootOf(caller))).then(json),
    },
    {
      method: 'DELETE',
      path: '/v1/tokens/{id}',
      tag: 'tokens',
      operationId: 'revokeToken',
      summary: 'Revoke a token, and every token made with it',
      access: 'write',
      scopes: ['tokens:delete'],
      params: ID_PARAMS,
      success: { status: 204, description: 'It no longer works.' },
      problems: ['not_found'],
      handle: async ({ engine, caller, session, params }) => {
        const revoked = session.write(async (writer) => {
          if (await revokeToken(writer, String(params.id), rootOf(caller))) return ''
          throw new Problem('not_found', 'You have no token with that id.')
        })
        await engine.binding(revoked, caller.user)
        return {}
      },
    },
  ]
}

/** A team's token knows only of itself, and of those that were made with it. */
function rootOf({ team, tokenId }: Caller): string | undefined {
  return team && tokenId
}

function expiryWithin(caller: Caller, wanted: string | undefined): string | undefined {
  if (wanted === undefined) return caller.expires
  if (caller.expires && Date.parse(wanted) > Date.parse(caller.expires)) {
    throw new Problem(
      'forbidden',
      `A token cannot outlive yours, which expires at ${caller.expires}.`,
    )
  }
  return wanted
}
