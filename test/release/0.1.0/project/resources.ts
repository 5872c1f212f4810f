import {
  type Can,
  Problem,
  Type,
  can,
  createOnly,
  defineResource,
  defineRoute,
  provided,
  recordOf,
  ref,
  serverSet,
  users,
  writeOnly,
} from 'typestate-records'

export const customers = defineResource({
  name: 'customers',
  singular: 'Customer',
  fields: {
    email: Type.String({ format: 'email' }),
    title: Type.String({ default: '' }),
    tags: Type.Array(Type.String(), { default: [] }),
    doorCode: writeOnly(Type.Optional(Type.String())),
    spent: serverSet(Type.Integer({ default: 0 })),
    blocked: Type.Boolean({ default: false }),
  },
  unique: ['email'],
  searchable: ['title', 'email', 'tags'],
  formats: ['csv'],
})

export enum Colour {
  Red = 'red',
  Green = 'green',
}

const choice = Type.Union([Type.Literal('low'), Type.Literal('mid'), Type.Literal('high')])

/** A field of every kind. */
export const samples = defineResource({
  name: 'samples',
  singular: 'Sample',
  fields: {
    text: Type.String({ minLength: 1, maxLength: 500 }),
    code: Type.Optional(Type.String({ pattern: '^[A-Z]{3}$' })),
    link: Type.Optional(Type.String({ format: 'http-url' })),
    uri: Type.Optional(Type.String({ format: 'uri' })),
    host: Type.Optional(Type.String({ format: 'hostname' })),
    ipv4: Type.Optional(Type.String({ format: 'ipv4' })),
    ipv6: Type.Optional(Type.String({ format: 'ipv6' })),
    lasts: Type.Optional(Type.String({ format: 'duration' })),
    day: Type.Optional(Type.String({ format: 'date' })),
    moment: Type.Optional(Type.String({ format: 'date-time' })),
    uuid: Type.Optional(Type.String({ format: 'uuid' })),
    price: Type.String({ format: 'decimal', default: '0.00' }),
    whole: Type.Integer({ default: 0 }),
    ratio: Type.Optional(Type.Number()),
    flag: Type.Boolean({ default: true }),
    level: Type.Union(choice.anyOf, { default: 'mid' }),
    colour: Type.Optional(Type.Enum(Colour)),
    note: Type.Union([Type.String(), Type.Null()], { default: null }),
    greeting: Type.String({ default: "it's\n\\here" }),
    levels: Type.Array(choice, { default: [], uniqueItems: true }),
    numbers: Type.Optional(Type.Array(Type.Number())),
    days: Type.Optional(Type.Array(Type.String({ format: 'date' }))),
    moments: Type.Optional(Type.Array(Type.String({ format: 'date-time' }))),
    prices: Type.Optional(Type.Array(Type.String({ format: 'decimal' }))),
    size: Type.Optional(
      Type.Object({ width: Type.Number(), unit: Type.Union([Type.String(), Type.Null()]) }),
    ),
    counts: Type.Record(Type.String(), Type.Integer(), { default: {} }),
    lines: Type.Optional(Type.Array(Type.Object({ sku: Type.String() }))),
    either: Type.Optional(Type.Union([Type.Integer(), Type.Object({ why: Type.String() })])),
    meta: Type.Optional(Type.Object({})),
    anything: Type.Optional(Type.Unknown()),
    parentId: Type.Optional(ref({ name: 'samples' }, { onDelete: 'cascade' })),
    keeper: Type.Optional(ref(users)),
    // Named like a parameter, a keyword of SQL, and what later releases may want.
    limit: Type.Optional(Type.Integer()),
    where: Type.Optional(Type.String()),
    offset: Type.Optional(Type.Integer()),
  },
  unique: [['code', 'day']],
  indexes: ['level', ['flag', 'moment'], 'text'],
})

export interface Mailer {
  send(address: string, text: string): Promise<void>
}

export const orders = defineResource({
  name: 'orders',
  singular: 'Order',
  fields: {
    customerId: createOnly(ref(customers)),
    cents: Type.Integer({ minimum: 0 }),
    currency: Type.String({ minLength: 3, maxLength: 3 }),
  },
  initial: 'open',
  states: {
    open: {},
    paid: { packer: ref(users), remarks: Type.Array(Type.String(), { default: [] }) },
    shipped: { tracking: Type.String(), at: Type.String({ format: 'date-time' }) },
    cancelled: {},
  },
  editable: ['open'],
  assignee: { paid: 'packer' },
  validate: { paid: (order) => (order.cents > 0 ? undefined : 'A paid order costs something.') },
})
  .transition('pay', {
    from: 'open',
    to: 'paid',
    input: { packer: ref(users) },
    needs: [can(customers, 'read')],
    refusals: { blocked: 'The customer is blocked.' },
    guard: async (order, _input, tx) =>
      (await tx.customers.get(order.customerId)).blocked ? 'blocked' : undefined,
    apply: (_order, { packer }) => ({ state: 'paid', stateData: { packer } }),
  })
  .inPlace('remark', {
    in: 'paid',
    by: ['owner', 'assignee'],
    input: { text: Type.String() },
    apply: (paid, { text }) => {
      paid.remarks.push(text)
    },
  })
  .transition('ship', {
    from: 'paid',
    to: ['shipped', 'cancelled'],
    by: 'assignee',
    input: { tracking: Type.Optional(Type.String()) },
    apply: (_order, { tracking }, { now }) =>
      tracking
        ? { state: 'shipped', stateData: { tracking, at: now } }
        : { state: 'cancelled', stateData: {} },
  })
  .transition('cancel', { from: ['open', 'paid'], to: 'cancelled' })
  .after('pay', {
    needs: [can(customers, 'update'), provided<{ mailer: Mailer }>('mailer')],
    run: async (tx, order) => {
      const { email } = await charge(tx, order)
      await tx.mailer.send(email, 'Thank you.')
    },
  })

function charge(
  tx: Can<typeof customers, 'update'>,
  order: { customerId: Parameters<typeof tx.customers.set>[0]; cents: number },
) {
  return tx.customers.set(order.customerId, ({ spent }) => ({ spent: spent + order.cents }))
}

export const reorder = defineRoute({
  method: 'POST',
  path: '/v1/orders/{id}/reorder',
  operationId: 'reorder',
  summary: 'Order the same again',
  needs: [can(orders, 'read', 'create')],
  params: { id: ref(orders) },
  query: { times: Type.Integer({ default: 1 }) },
  body: { currency: Type.Optional(Type.String()) },
  response: recordOf(orders),
  problems: ['refused'],
  handle: async (tx, { params, query, body }) => {
    const { customerId, cents, currency, state } = await tx.orders.get(params.id)
    if (state === 'cancelled') throw new Problem('refused', 'It was cancelled.')
    const again = { customerId, cents: cents * query.times, currency: body.currency ?? currency }
    return tx.orders.create(again)
  },
})

export const tagged = defineRoute({
  method: 'GET',
  path: '/v1/tagged/{tag}',
  operationId: 'countTagged',
  summary: 'How many customers have a tag',
  needs: [can(customers, 'read')],
  params: { tag: Type.String() },
  response: Type.Object({ total: Type.Integer() }),
  handle: async (tx, { params }) => ({
    total: await tx.customers.count({ where: { tags: { contains: params.tag } } }),
  }),
})

export const resources = [customers, samples, orders] as const
export const routes = [reorder, tagged] as const
export const sent: string[] = []
export const context = {
  mailer: { send: async (to: string, text: string) => void sent.push(`${to}: ${text}`) },
}
