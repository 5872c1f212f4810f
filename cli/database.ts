import { existsSync } from 'node:fs'
import { Engine } from '../db/engine.ts'
import { SetupError } from '../src/setup-error.ts'
import { loadEnvironment } from './environment.ts'
import type { Project } from './project.ts'
import { type Settings, readSettings } from './settings.ts'

export interface DatabaseServer extends AsyncDisposable {
  readonly url: string
  /** Only for the embedded server. */
  readonly directory?: string
}

const borrowed = (url: string): DatabaseServer => ({
  url,
  [Symbol.asyncDispose]: () => Promise.resolve(),
})

/** DATABASE_URL, or else an embedded server of this process's own. */
export async function startDatabase({ databaseUrl, dataDir }: Settings): Promise<DatabaseServer> {
  if (databaseUrl) return borrowed(databaseUrl)
  const { startEmbedded } = await import('../db/embedded/server.ts')
  const server = await startEmbedded(dataDir)
  return {
    url: server.url,
    directory: server.directory,
    [Symbol.asyncDispose]: () => server.stop(),
  }
}

/** For a short command, which shares the embedded server of a service that is running. */
export async function reachDatabase({ create = false } = {}): Promise<DatabaseServer> {
  const settings = readSettings(loadEnvironment())
  if (settings.databaseUrl) return borrowed(settings.databaseUrl)
  if (!create && !existsSync(settings.dataDir)) {
    throw new SetupError(
      `There is no database in ${settings.dataDir}. Run this where the service runs, or set DATA_DIR or DATABASE_URL.`,
    )
  }
  // An interrupt must go through exit, which is what stops the server.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130))
  return shareDatabase(settings)
}

/** As `startDatabase`, but an embedded server that is already running is used as it is. */
export async function shareDatabase(settings: Settings): Promise<DatabaseServer> {
  if (settings.databaseUrl) return borrowed(settings.databaseUrl)
  const { runningEmbedded } = await import('../db/embedded/server.ts')
  const running = await runningEmbedded(settings.dataDir)
  return running ? borrowed(running) : startDatabase(settings)
}

/** Runs `work` on a project's database, or without a project on only the users and tokens. */
export async function withEngine<T>(
  project: Project | undefined,
  { readOnly = false, create = false },
  work: (engine: Engine) => Promise<T>,
): Promise<T> {
  await using database = await reachDatabase({ create })
  const options = { url: database.url, prepare: false, readOnly, migrations: project?.migrations }
  await using engine = await Engine.open(project?.catalog, options, project?.context)
  return await work(engine)
}
