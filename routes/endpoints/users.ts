import { pageById } from '../../db/accounts/id-pages.ts'
import { createUserWithToken } from '../../db/accounts/tokens.ts'
import { USER_NAME, listUsers } from '../../db/accounts/users.ts'
import { Problem } from '../../src/problem.ts'
import { describeFields } from '../../src/schema/field.ts'
import { parseObject } from '../../src/schema/input.ts'
import { Type } from '../../src/schema/type.ts'
import type { Caller } from '../auth/caller.ts'
import { type Endpoint, json } from '../endpoint.ts'
import { input, named, object, pageOf } from '../openapi/schemas.ts'
import { PAGING } from './list.ts'
import { SECRET, withSecret } from './tokens.ts'

const USER = { id: { type: 'string', format: 'uuid' }, name: { type: 'string' } } as const

export function requireAdmin(caller: Caller, what: string): void {
  if (!caller.isAdmin) throw new Problem('forbidden', `Only the admin can ${what}.`)
}

export const createUserEndpoint: Endpoint = {
  method: 'POST',
  path: '/v1/users',
  tag: 'users',
  operationId: 'createUser',
  summary: 'Create a user (admin only)',
  access: 'write',
  scopes: ['users:create'],
  body: named('UserCreate', input(USER_NAME.values())),
  success: {
    status: 201,
    description: 'The user, and this once a token with every scope.',
    schema: named('NewUser', object({ ...USER, token: SECRET }, ['id', 'name'])),
  },
  problems: ['already_exists'],
  handle: ({ caller, session, body }) => {
    requireAdmin(caller, 'create users')
    const { name } = parseObject(USER_NAME, body)
    return withSecret(session, (writer) => createUserWithToken(writer, String(name)))
  },
}

export const userLookUpEndpoints: readonly Endpoint[] = [
  {
    method: 'GET',
    path: '/v1/users',
    tag: 'users',
    operationId: 'listUsers',
    summary: 'Look a user up by name, or list them all (admin only)',
    access: 'read',
    primaryOnly: true,
    scopes: ['users:read'],
    query: describeFields({ name: Type.Optional(Type.String()), ...PAGING }, 'query'),
    success: {
      status: 200,
      description: 'One page.',
      schema: named('UserPage', pageOf(named('User', object(USER)))),
    },
    handle: ({ caller, session, query }) => {
      const name = typeof query.name === 'string' ? query.name : undefined
      if (name === undefined) requireAdmin(caller, 'list users. Look one up with ?name=')
      return pageById(query, (range) => listUsers(session, { ...range, name })).then(json)
    },
  },
  {
    method: 'GET',
    path: '/v1/me',
    tag: 'users',
    operationId: 'getMe',
    summary: 'The caller',
    access: 'read',
    scopes: [],
    success: {
      status: 200,
      description: 'Who you are, and what your token may do.',
      schema: named(
        'Me',
        object({ ...USER, scopes: { type: 'array', items: { type: 'string' } } }),
      ),
    },
    handle: ({ caller }) => json({ id: caller.user, name: caller.name, scopes: caller.scopes }),
  },
]
