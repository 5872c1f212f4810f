// A database of orders, for tests that change their definition.
import { generateMigration } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { Type, defineResource, ref } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { times } from '../support/http.ts'
import { startInstance } from '../support/service.ts'

export const customers = defineResource({
  name: 'customers',
  singular: 'Customer',
  fields: { email: Type.String() },
  unique: ['email'],
})

/** Orders that can go from `open` to any of their other states, with that state's data as the input. */
export function ordersWith({ fields, states, buyers = customers, ...more }) {
  const base = defineResource({
    name: 'orders',
    singular: 'Order',
    fields: { customerId: ref(buyers), ...fields },
    initial: 'open',
    states: { open: {}, ...states },
    ...more,
  })
  const orders = Object.entries(states).reduce(
    (resource, [state, input]) =>
      resource.transition(state, {
        from: 'open',
        to: state,
        input,
        apply: (_order, stateData) => ({ state, stateData }),
      }),
    base,
  )
  return [buyers, orders]
}

export const paid = { receipt: Type.String(), remark: Type.Optional(Type.String()) }
export const first = {
  fields: { cents: Type.Integer(), note: Type.Optional(Type.String()) },
  states: { paid, held: {} },
}

/** Two users' orders, and a way to move their database on to other definitions. */
export async function filledDatabase(role = 'plain owner') {
  const database = await createDatabase({ role })
  const migrations = migrationsOf(ordersWith(first))
  let instance = await startInstance(database.url, { resources: ordersWith(first), migrations })
  const people = await times(2, instance.user)
  for (const user of people) {
    const { id: customerId } = await user.create('customers', { email: 'a@example.org' })
    await user.create('orders', { customerId, cents: 1 })
    for (const cents of [500, 20_000]) {
      const { id } = await user.create('orders', { customerId, cents, note: `it's ${cents}` })
      await user.post(`/v1/orders/${id}/paid`, { receipt: `r-${cents}` })
    }
  }
  const orders = async () =>
    (await times(2, (n) => instance.as(people[n]).all('/v1/orders?sort=id'))).flat()
  return {
    database,
    people,
    orders,
    as: (user) => instance.as(user),
    async evolve(resources, intents = {}) {
      generateMigration(catalogOf(resources), migrations, new Intents(intents))
      const next = await startInstance(database.url, { resources, migrations })
      await instance[Symbol.asyncDispose]()
      instance = next
      return orders()
    },
    async [Symbol.asyncDispose]() {
      await instance[Symbol.asyncDispose]()
      await database[Symbol.asyncDispose]()
    },
  }
}
