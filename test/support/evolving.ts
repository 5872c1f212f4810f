import { cpSync, rmSync } from 'node:fs'
import { checkRows } from '../../db/check.ts'
import { migrate } from '../../db/migrations/apply.ts'
import { generateMigration, readMigrations } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { catalogOf } from '../../src/catalog.ts'
import { createDatabase, migrationsOf } from './database.ts'
import { startInstance } from './service.ts'

/** A service whose definitions can be changed under its data. `as` follows it from instance to instance. */
export async function evolving(first, { clock, ...choices } = {}) {
  const database = await createDatabase(choices)
  const migrations = migrationsOf(first)
  const start = (resources) =>
    startInstance(database.url, {
      resources,
      migrations,
      clock,
      env: { POOL_SIZE: '2', WORKER: 'false' },
    })
  let instance = await start(first)
  const as = (user, team?) => (team ? instance.as(user).within(team) : instance.as(user))
  const warnings = []
  return {
    database,
    migrations,
    warnings,
    as,
    get engine() {
      return instance.engine
    },
    get admin() {
      return instance.admin
    },
    user: () => instance.user(),
    /** Sends a request with an Idempotency-Key, and returns its record and a way to repeat it. */
    async keyed(user, path, body, team?) {
      const headers = { 'idempotency-key': crypto.randomUUID() }
      const repeat = () => as(user, team).post(path, body, headers)
      return { ...(await repeat()).body, repeat }
    },
    check: async () =>
      (await checkRows(database.url, [...instance.engine.tables.values()], () => {})).invalid,
    /** If it is refused or fails, the service stays as it was. */
    async evolve(resources, words = {}) {
      const before = `${migrations}.before`
      cpSync(migrations, before, { recursive: true })
      try {
        generateMigration(catalogOf(resources), migrations, new Intents(words))
        await migrate(database.url, readMigrations(migrations), {
          warn: (message) => warnings.push(message),
        })
      } catch (error) {
        rmSync(migrations, { recursive: true })
        cpSync(before, migrations, { recursive: true })
        throw error
      } finally {
        rmSync(before, { recursive: true })
      }
      await instance[Symbol.asyncDispose]()
      instance = await start(resources)
    },
    async [Symbol.asyncDispose]() {
      await instance[Symbol.asyncDispose]()
      await database[Symbol.asyncDispose]()
    },
  }
}

/** Adds `to_<state>` for each state, which leads there from anywhere and takes its data. */
export function withActionsTo(resource, states) {
  const from = Object.keys(states)
  for (const [to, input] of Object.entries(states)) {
    const apply = (_record, stateData) => ({ state: to, stateData })
    resource = resource.transition(`to_${to}`, { from, to, input, apply })
  }
  return resource
}
