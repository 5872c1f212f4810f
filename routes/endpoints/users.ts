import { finishErasure } from '../../db/accounts/erase.ts'
import { pageById } from '../../db/accounts/id-pages.ts'
import { REFUSALS } from '../../db/accounts/refusals.ts'
import { type Status, setStatus } from '../../db/accounts/status.ts'
import { managerOf } from '../../db/accounts/teams.ts'
import { createUserWithToken } from '../../db/accounts/tokens.ts'
import { USER_NAME, listUsers } from '../../db/accounts/users.ts'
import { parseId, users } from '../../src/id.ts'
import { Problem } from '../../src/problem.ts'
import { describeFields } from '../../src/schema/field.ts'
import { parseObject } from '../../src/schema/input.ts'
import { Type } from '../../src/schema/type.ts'
import type { Caller } from '../auth/caller.ts'
import { type Call, type Endpoint, json } from '../endpoint.ts'
import type { IdempotentSession } from '../idempotency.ts'
import { input, named, object, pageOf } from '../openapi/schemas.ts'
import { PAGING } from './list.ts'
import { SECRET, withSecret } from './tokens.ts'
import { ID_PARAMS } from './write-answer.ts'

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
    return withSecret(session, 'token', (writer) => createUserWithToken(writer, String(name)))
  },
}

const USER_FILTERS = {
  name: Type.Optional(Type.String()),
  disabled: Type.Optional(
    Type.Boolean({ description: 'For the admin. A partly erased user counts as disabled.' }),
  ),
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
    query: describeFields({ ...USER_FILTERS, ...PAGING }, 'query'),
    success: {
      status: 200,
      description: 'One page.',
      schema: named('UserPage', pageOf(named('User', object(USER)))),
    },
    handle: ({ caller, session, query }) => {
      const name = typeof query.name === 'string' ? query.name : undefined
      if (name === undefined) requireAdmin(caller, 'list users. Look one up with ?name=')
      const disabled = typeof query.disabled === 'boolean' ? query.disabled : undefined
      if (disabled !== undefined) requireAdmin(caller, 'ask who is disabled')
      return pageById(query, (range) => listUsers(session, { ...range, name, disabled })).then(json)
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

const USER_PATCH = describeFields({ disabled: Type.Boolean() }, 'user')

export const userStatusEndpoints: readonly Endpoint[] = [
  {
    method: 'PATCH',
    path: '/v1/users/{id}',
    tag: 'users',
    operationId: 'updateUser',
    summary: 'Disable a user, or enable them again (admin only)',
    description: 'A disabled user keeps their records and teams, but cannot sign in by any means.',
    access: 'write',
    scopes: ['users:update'],
    params: ID_PARAMS,
    body: named('UserPatch', input(USER_PATCH.values())),
    success: {
      status: 200,
      description: 'The user.',
      schema: named('UserStatus', object({ ...USER, disabled: { type: 'boolean' } })),
    },
    problems: ['not_found', 'refused'],
    handle: async (call) => {
      requireAdmin(call.caller, 'disable and enable users')
      const { disabled } = parseObject(USER_PATCH, call.body)
      return { body: await changeStatus(call, disabled ? 'disabled' : 'active') }
    },
  },
  {
    method: 'DELETE',
    path: '/v1/users/{id}',
    tag: 'users',
    operationId: 'eraseUser',
    summary: 'Erase a user and their own records, for good (admin only)',
    description:
      'The records of teams and of the service stay. If it breaks off, the user stays disabled: ask again to finish.',
    access: 'write',
    scopes: ['users:delete'],
    params: ID_PARAMS,
    success: { status: 204, description: 'They are erased.' },
    problems: ['not_found', 'refused'],
    handle: async (call) => {
      requireAdmin(call.caller, 'erase users')
      await changeStatus(call, 'erasing')
      await finishErasure(call.engine, parseId(users, call.params.id))
      return {}
    },
  },
]

function changeStatus(
  { engine, caller, session, params }: Call<IdempotentSession>,
  status: Status,
): Promise<string> {
  const user = parseId(users, params.id)
  if (user === caller.user && status !== 'active') throw REFUSALS.permanentAdmin()
  const overseer = { ...managerOf(caller.user, caller.roles), isService: true } as const
  const written = session.write(async (writer) => {
    const changed = await writer.atomically((tx) => setStatus(tx.as(overseer), user, status))
    return status === 'erasing' ? '' : JSON.stringify(changed) // What is kept for a replay must not name them.
  })
  return engine.binding(written, caller.user, user)
}
