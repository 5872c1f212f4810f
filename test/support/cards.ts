// A service of cards, whose definition a test can change while it holds rows, events and replays.
import { expect } from 'vitest'
import { checkRows } from '../../db/check.ts'
import { migrate } from '../../db/migrations/apply.ts'
import { generateMigration, readMigrations } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { Type, can, defineResource, defineRoute, recordOf } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { createDatabase, migrationsOf } from './database.ts'
import { startInstance } from './service.ts'

const text = Type.String()

/** Cards that `go_<state>` takes from anywhere to that state, and two routes that make one. */
export function project({ name = 'cards', fields, states = {}, assignee = {} }) {
  const [initial] = Object.keys(states)
  const cards = Object.entries(states).reduce(
    (resource, [state, input]) =>
      resource.transition(`go_${state}`, {
        from: Object.keys(states),
        to: state,
        by: Object.keys(assignee).length ? ['owner', 'assignee'] : 'owner',
        input,
        apply: (_card, stateData) => ({ state, stateData }),
      }),
    defineResource({
      name,
      singular: 'Card',
      fields,
      ...(initial && { states, initial, assignee }),
    }),
  )
  const route = (operationId, response, answer) =>
    defineRoute({
      method: 'POST',
      path: `/v1/${operationId}`,
      operationId,
      summary: 'Makes a card',
      needs: [can(cards, 'read', 'create')],
      response,
      handle: async (tx) => answer(await tx[name].create({ pin: 's3cret' })),
    })
  return {
    resources: [cards],
    routes: [
      route('embed', Type.Object({ made: Type.Array(recordOf(cards)) }), (card) => ({
        made: [card],
      })),
      route('derive', Type.Object({ loud: text }), (card) => ({
        loud: String(card.pin).toUpperCase(),
      })),
    ],
  }
}

export async function serving(first) {
  const database = await createDatabase()
  const migrations = migrationsOf(project(first).resources)
  let instance = await startInstance(database.url, { ...project(first), migrations })
  const warnings = []
  const person = await instance.user()
  const user = () => instance.as(person)
  return {
    database,
    migrations,
    user,
    warnings,
    another: () => instance.user(),
    /** Sends a request, and returns a way to repeat it. */
    async keyed(path, body, caller = person) {
      const headers = { 'idempotency-key': crypto.randomUUID() }
      const repeat = () => instance.as(caller).post(path, body, headers)
      expect((await repeat()).status).toBeLessThan(300)
      return repeat
    },
    history: async (id) =>
      (await user().get(`/v1/cards/${id}/history`)).body.items.map(({ record }) => record),
    check: async () =>
      (await checkRows(database.url, [...instance.engine.tables.values()], () => {})).invalid,
    async evolve(next, intents = {}) {
      generateMigration(catalogOf(project(next).resources), migrations, new Intents(intents))
      await migrate(database.url, readMigrations(migrations), {
        warn: (message) => warnings.push(message),
      })
      await instance[Symbol.asyncDispose]()
      instance = await startInstance(database.url, { ...project(next), migrations })
    },
    async [Symbol.asyncDispose]() {
      await instance[Symbol.asyncDispose]()
      await database[Symbol.asyncDispose]()
    },
  }
}
