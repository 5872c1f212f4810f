import type { Clock } from '../../src/jobs/clock.ts'
import { join } from 'node:path'
import { afterAll } from 'vitest'
import { readSettings } from '../../cli/settings.ts'
import { ensureAdminToken } from '../../db/accounts/tokens.ts'
import { Engine } from '../../db/engine.ts'
import * as shipped from '../../resources/index.ts'
import { buildApp } from '../../routes/app.ts'
import { NOBODY } from '../../src/access/standing.ts'
import { catalogOf } from '../../src/catalog.ts'
import type { Route } from '../../src/route.ts'
import type { Resources } from '../../src/resource/record.ts'
import { type DatabaseChoices, createDatabase, migrationsOf } from './database.ts'
import { ADMIN_TOKEN, api, newUser } from './http.ts'
import { ROOT } from './process.ts'

interface Choices {
  resources?: Resources
  routes?: readonly Route[]
  context?: object
  migrations?: string
  env?: Record<string, string>
  clock?: Clock
}

/** An instance of the service in this process, on a real port. */
export async function startInstance(url: string, choices: Choices = {}) {
  const { resources, routes } = choices.resources ? choices : shipped
  const settings = readSettings({ RATE_LIMIT: '0', ...choices.env })
  const migrations =
    choices.migrations ??
    (choices.resources ? migrationsOf(choices.resources) : join(ROOT, 'migrations'))
  const engine = await Engine.open(
    catalogOf(resources ?? [], routes),
    { ...settings, url, migrations, clock: choices.clock },
    choices.context,
  )
  if (!settings.readOnly) await ensureAdminToken(engine.writer(NOBODY), ADMIN_TOKEN)
  const log: string[] = []
  const app = await buildApp(engine, {
    ...settings,
    logStream: { write: (line) => log.push(line) },
  })
  const address = await app.listen({ host: '127.0.0.1', port: 0 })
  return {
    address,
    engine,
    log,
    admin: api(address, ADMIN_TOKEN),
    anonymous: api(address),
    as: ({ token }: { token?: string }) => api(address, token),
    user: () => newUser(address),
    async [Symbol.asyncDispose]() {
      await app.close()
      await engine.close()
    },
  }
}

/** An instance with a database of its own. */
export async function startService(choices: Choices & DatabaseChoices = {}) {
  const database = await createDatabase(choices)
  const instance = await startInstance(database.url, choices)
  return {
    ...instance,
    database,
    async [Symbol.asyncDispose]() {
      await instance[Symbol.asyncDispose]()
      await database[Symbol.asyncDispose]()
    },
  }
}

/** Keeps something until the end of the test file. The last one kept is closed first. */
export function kept<T extends AsyncDisposable>(resource: T) {
  afterAll(() => resource[Symbol.asyncDispose]())
  return resource
}
