import { expect, test } from 'vitest'
import {
  Type,
  can,
  creator,
  defineResource,
  defineRoles,
  defineRoute,
  ref,
  users,
  writeOnly,
} from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'

const roles = defineRoles('staff')
const things = (more = {}, name = 'things') =>
  defineResource({ name, singular: 'Thing', ownedBy: 'team', fields: {}, ...more })
const machine = { initial: 'a', states: { a: {}, b: {} } }
const moving = (options, more = {}) =>
  things({ ...machine, ...more }).transition('go', { from: 'a', to: 'b', ...options })
const childOf = (parent, more = {}, name = 'parts') =>
  things({ fields: { parentId: ref({ name: parent }) }, ...more }, name)
const throughParent = { access: { read: { through: 'parentId' } } }
const route = (needs, more = {}) =>
  defineRoute({
    method: 'POST',
    path: '/v1/x',
    operationId: 'x',
    summary: '',
    needs,
    response: Type.Null(),
    handle: async () => null,
    ...more,
  })

test.each([
  [() => things({ ownedBy: ['team', 'service'] }), "things: `ownedBy` must be 'user', 'team'"],
  [
    () => things({ ownedBy: 'user', access: { read: 'anyone' } }),
    "a user's own records take no `access`",
  ],
  [
    () => things({ access: { write: 'members' } }),
    'things.access: "write" is not one of read, create',
  ],
  [() => things({ access: { update: 'anyone' } }), "things.access.update cannot be 'anyone'"],
  [() => things({ access: { update: 'owner' } }), "things.access.update cannot be 'owner'"],
  [() => things({ access: { read: roles.staf } }), 'things.access.read: undefined names nobody'],
  [() => things({ access: { read: 'staff' } }), 'things.access.read: "staff" names nobody'],
  [() => things({ access: { read: 'assignee' } }), 'names the assignee, but no state has one'],
  [
    () => things({ ...machine, visible: { c: 'anyone' } }),
    'things.visible: "c" is not one of a, b',
  ],
  [() => things({ ...machine, deletable: ['c'] }), '"c" is not one of the states'],
  [
    () => things({ fields: { by: Type.String() }, access: { read: { field: 'by' } } }),
    "{ field: 'by' } must name a field that is a creator()",
  ],
  [
    () => things({ fields: { by: ref(users) }, access: { read: { through: 'by' } } }),
    "{ through: 'by' } must name a field that is a ref to a resource",
  ],
  [
    () => things({ fields: { by: writeOnly(ref(users)) }, access: { read: { field: 'by' } } }),
    'by is writeOnly',
  ],
  [
    () => things({ fields: { by: Type.Optional(creator()) } }),
    'things.by is a creator(), and so is always set',
  ],
  [() => moving({ input: { by: creator() } }), "only a resource's field can be a creator()"],
  [() => route([], { body: { by: creator() } }), "only a resource's field can be a creator()"],
  [
    () => childOf('things', { access: { read: 'owner', update: { through: 'parentId' } } }),
    "parts.access.read or .visible cannot be 'owner'",
  ],
  [() => moving({ by: 'anyone' }), "things.go.by cannot be 'anyone'"],
  [() => moving({ by: roles.staf }), 'things.go.by: undefined names nobody'],
  [() => moving({ notBy: roles.staf }), 'things.go.notBy: undefined names nobody'],
  [() => moving({ notBy: 'members' }), "things.go.notBy cannot be 'members'"],
  [
    () => moving({ by: roles.staff }, { ownedBy: 'user' }),
    "only the owner, the assignee or the service can act on a user's own record",
  ],
  [() => defineRoles('members'), '"members" is not a valid role name'],
  [() => catalogOf([childOf('parts', throughParent)]), '`through` goes in a circle: parts → parts'],
  [
    () => catalogOf([childOf('things', throughParent), childOf('parts', throughParent, 'things')]),
    'circle: parts → things → parts',
  ],
  [
    () => catalogOf([things(), childOf('things', { ownedBy: 'service' })]),
    "parts.parentId refers to things, which are a team's",
  ],
  [
    () => catalogOf([things(), childOf('things', { ownedBy: ['user', 'team'] })]),
    "From a user's record, only",
  ],
  [
    () => catalogOf([things({ ownedBy: 'user' }), childOf('things')]),
    "which are a user's. From a team's record",
  ],
  [
    () =>
      catalogOf([
        things({ ownedBy: 'user' }),
        things({}, 'parts').after('create', { needs: [can(things(), 'read')], run() {} }),
      ]),
    'A hook, guard or effect of parts needs things',
  ],
  [() => route([can(things(), 'create')], { access: 'anyone' }), 'a visitor cannot write'],
  [
    () => catalogOf([things()], [route([can(things(), 'read')], { access: 'anyone' })]),
    'is open to anyone, but needs things',
  ],
  [
    () => catalogOf([moving({ by: 'service' })], [route([can(things(), 'go')])]),
    'needs things:go, which only the service takes',
  ],
])('a rule that cannot work is refused by name: %$', (define, message) => {
  expect(define).toThrow(message)
})
