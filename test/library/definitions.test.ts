import { expect, test } from 'vitest'
import { Type, can, defineResource, defineRoute, ref, serverSet, writeOnly } from '../../index.ts'
import { serviceDocument } from '../../routes/app.ts'
import { catalogOf, checkContext } from '../../src/catalog.ts'
import { customers, orders, resources } from '../support/shop.ts'

const define = (more: object) =>
  defineResource({ name: 'things', singular: 'Thing', fields: {}, ...more })
const withField = (size: object) => define({ fields: { size } })
const lamp = define({ initial: 'off', states: { off: {}, on: { watts: Type.Integer() } } })
const route = (more: object) =>
  defineRoute({
    method: 'GET',
    path: '/v1/a',
    operationId: 'a',
    summary: 'a',
    needs: [],
    response: Type.Null(),
    ...more,
  })

test.each(
  [
    [() => define({ name: 'Things; drop' }), 'not a valid resource name'],
    [() => define({ name: 'tokens' }), 'resource name "tokens" is reserved'],
    [() => define({ name: 'webhooks' }), 'is reserved'],
    [() => define({ singular: 'a thing' }), "must be a type's name"],
    [
      () => define({ fields: { version: Type.String() } }),
      '"version" is reserved, as the server sets it',
    ],
    [() => define({ fields: { include: Type.String() } }), 'field name "include" is reserved'],
    [() => define({ unique: ['colour'] }), 'things.colour is not a field'],
    [
      () => withField(Type.Date()),
      "things.size uses Type.Date, which cannot be stored. Use Type.String({ format: 'date-time' })",
    ],
    [() => withField(Type.Object({ a: Type.BigInt() })), 'things.size uses Type.BigInt'],
    [() => withField({ type: 'string' }), 'things.size is not a schema'],
    [() => withField(Type.String({ format: 'colour' })), 'things.size has the unknown format'],
    [
      () => withField(Type.String({ pattern: '(' })),
      'things.size has a schema that cannot be used',
    ],
    [
      () => withField(Type.String({ format: 'decimal', minimum: 0 })),
      'things.size has the option `minimum`',
    ],
    [() => withField(Type.Object({ key: writeOnly(Type.String()) })), 'Wrap the whole field'],
    [
      () =>
        lamp.inPlace('gift', { in: 'on', input: { to: Type.Array(ref(customers)) }, apply() {} }),
      'things.gift.to holds a ref inside a list',
    ],
    [
      () =>
        define({ initial: 'on', states: { on: { by: ref(customers, { onDelete: 'cascade' }) } } }),
      'cannot cascade',
    ],
    [() => withField(Type.Integer({ minimum: 1, default: 0 })), 'things.size has a bad default'],
    [
      () => withField(Type.Optional(Type.Union([Type.String(), Type.Null()]))),
      'both optional and nullable',
    ],
    [() => withField(serverSet(Type.Integer())), 'Give it a default'],
    [() => withField(Type.Array(ref(customers))), 'a ref inside a list'],
    [
      () => define({ fields: { pin: writeOnly(Type.String()) }, searchable: ['pin'] }),
      'things.pin must be readable text',
    ],
    [() => define({ states: { off: {} } }), 'needs `initial`'],
    [
      () => define({ initial: 'on', states: { on: { watts: Type.Integer() } } }),
      'things.on.watts needs a default',
    ],
    [
      () => define({ initial: 'on', states: { on: { key: writeOnly(Type.String()) } } }),
      'state data cannot be',
    ],
    [
      () => define({ initial: 'on', states: { on: {} }, editable: ['of'] }),
      '"of" is not one of the states',
    ],
    [
      () => define({ initial: 'on', states: { on: {} }, assignee: { on: 'who' } }),
      'must be a ref(users)',
    ],
    [
      () => lamp.transition('delete', { from: 'on', to: 'off' }),
      'action name "delete" is reserved',
    ],
    [() => lamp.transition('restore', { from: 'on', to: 'off' }), 'is reserved'],
    [() => lamp.transition('light', { from: 'off', to: 'on' }), 'things.light needs `apply`'],
    [
      () => lamp.transition('dim', { from: 'on', to: 'off', by: 'assignee' }),
      '"on" has no assignee',
    ],
    [
      () => lamp.transition('dim', { from: 'on', to: 'off', needs: [can(lamp, 'delete')] }),
      'may only read',
    ],
    [() => orders.transition('cancel', { from: 'open', to: 'cancelled' }), 'defined twice'],
    [() => can(undefined, 'read'), 'can() was given no resource. If two need each other'],
    [() => ref(undefined), 'Refer ahead with ref({ name })'],
    [() => lamp.after('read', { run() {} }), 'not a write'],
    [() => catalogOf([lamp]), 'the state "on" is unreachable from "off"'],
    [() => catalogOf([orders]), 'orders.customerId refers to "customers". Add it to `resources`'],
    [() => catalogOf([customers, customers]), 'Two resources are named'],
    [() => checkContext(catalogOf(resources), {}), 'orders needs `mailer` in `context`'],
    [() => route({ needs: [can(customers, 'delete')] }), 'a GET cannot write'],
    [() => route({ path: '/v1/a/{id}' }), '`params` must describe'],
    [
      () => serviceDocument(catalogOf([customers], [route({ path: '/v1/customers' })])),
      'Two routes are both',
    ],
    [
      () => serviceDocument(catalogOf([define({ singular: 'Problem' })])),
      'Two OpenAPI schemas would be named Problem',
    ],
  ].map(([attempt, message]) => ({ attempt, message })),
)('is refused before it runs: $message', ({ attempt, message }) => {
  expect(attempt).toThrow(message)
})
