import { Type, defineResource, writeOnly } from '../../index.ts'

const { Optional } = Type

/** A field of every kind that can be grouped or measured. */
export const sales = defineResource({
  name: 'sales',
  singular: 'Sale',
  fields: {
    title: Optional(Type.String()),
    note: Optional(Type.String()),
    size: Optional(Type.Union(['small', 'medium', 'large'].map((size) => Type.Literal(size)))),
    cents: Optional(Type.Integer()),
    weight: Optional(Type.Number()),
    price: Optional(Type.String({ format: 'decimal' })),
    isGift: Optional(Type.Boolean()),
    batch: Optional(Type.String({ format: 'uuid' })),
    due: Optional(Type.String({ format: 'date' })),
    soldAt: Optional(Type.String({ format: 'date-time' })),
    tags: Optional(Type.Array(Type.String())),
    aisles: Optional(Type.Array(Type.Integer())),
    visits: Optional(Type.Array(Type.String({ format: 'date-time' }))),
    extra: Optional(Type.Object({})),
    pin: Optional(writeOnly(Type.Integer())),
  },
  searchable: ['title'],
  initial: 'open',
  states: { open: {}, paid: { method: Type.String(), tip: Type.Integer() } },
}).transition('pay', {
  from: 'open',
  to: 'paid',
  input: { method: Type.String(), tip: Type.Integer() },
  apply: (_sale, stateData) => ({ state: 'paid', stateData }),
})

/** A new user who has these sales. */
export async function seller(service, ...bodies: object[]) {
  const user = await service.user()
  const records = []
  for (const body of bodies) records.push(await user.create('sales', body))
  const ask = (query = '') => user.get(`/v1/sales/aggregate?${query}`)
  const groups = async (query = '') => {
    const { status, text, body } = await ask(query)
    if (status !== 200) throw new Error(text)
    return body.groups
  }
  /** Each group's keys, and then its count. */
  const counts = async (query: string) =>
    (await groups(query)).map(({ by, count }) => [...Object.values(by), count])
  return { ...user, records, ask, groups, counts }
}

export const each = (name: string, ...values: unknown[]) =>
  values.map((value) => ({ [name]: value }))
