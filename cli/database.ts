import { existsSync } from 'node:fs'
import { Engine } from '../db/engine.ts'
import { type DatabaseServer, reachServer } from '../db/server.ts'
import { SetupError } from '../src/setup-error.ts'
import { loadEnvironment } from './environment.ts'
import type { Project } from './project.ts'
import { type Settings, readSettings } from './settings.ts'

/** DATABASE_URL, or else an embedded server of this process's own, which has a `directory`. */
export async function startDatabase({
  databaseUrl,
  dataDir,
}: Settings): Promise<DatabaseServer & { readonly directory?: string }> {
  if (databaseUrl) return reachServer({ url: databaseUrl })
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
  if (settings.databaseUrl) return shareDatabase(settings)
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
export function shareDatabase({ databaseUrl, dataDir }: Settings): Promise<DatabaseServer> {
  return reachServer({ url: databaseUrl, dataDir })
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
