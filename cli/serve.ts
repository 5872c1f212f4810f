import type { AddressInfo } from 'node:net'
import type { FastifyInstance } from 'fastify'
import { ensureAdminToken } from '../db/accounts/tokens.ts'
import { NOBODY } from '../db/connection/preamble.ts'
import { Engine } from '../db/engine.ts'
import { buildApp } from '../routes/app.ts'
import type { Catalog } from '../src/catalog.ts'
import { SetupError } from '../src/setup-error.ts'
import { banner } from './banner.ts'
import type { Settings } from './settings.ts'

/** Runs the service until it is told to stop, then closes what it opened in reverse order. */
export async function serve(catalog: Catalog, settings: Settings): Promise<void> {
  // From the very start, so that a signal during start-up still stops the embedded server.
  const stopped = new Promise((resolve) =>
    process.on('SIGINT', resolve).on('SIGTERM', resolve).on('SIGHUP', resolve),
  )

  await using database = await databaseFor(settings)
  await using engine = await Engine.open(catalog, { ...settings, url: database.url })
  await using app = await buildApp(engine, settings)

  const setUpAdmin = (): Promise<string | undefined> =>
    ensureAdminToken(engine.writer(NOBODY), settings.adminToken)
  if (!settings.readOnly && settings.adminToken) await setUpAdmin()
  const address = await listen(app, settings)
  // A token that is shown only once must not be made by a start that then fails.
  const token = settings.readOnly || settings.adminToken ? undefined : await setUpAdmin()

  process.stdout.write(banner({ catalog, address, token, directory: database.directory }))
  await stopped
}

interface DatabaseServer extends AsyncDisposable {
  readonly url: string
  readonly directory?: string
}

async function databaseFor({ databaseUrl, dataDir }: Settings): Promise<DatabaseServer> {
  if (databaseUrl) return { url: databaseUrl, [Symbol.asyncDispose]: () => Promise.resolve() }
  const { startEmbedded } = await import('../db/embedded/server.ts')
  const server = await startEmbedded(dataDir)
  return {
    url: server.url,
    directory: server.directory,
    [Symbol.asyncDispose]: () => server.stop(),
  }
}

async function listen(app: FastifyInstance, { host, port }: Settings): Promise<string> {
  try {
    await app.listen({ host, port })
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException
    const message =
      code === 'EADDRINUSE'
        ? `Port ${port} is already in use. Stop what is using it, or set PORT to another.`
        : `Cannot listen on ${host}, port ${port} (${code}). Check HOST and PORT.`
    throw new SetupError(message, { cause })
  }
  const reachable = ['0.0.0.0', '::'].includes(host)
    ? 'localhost'
    : host.includes(':')
      ? `[${host}]`
      : host
  return `http://${reachable}:${(app.server.address() as AddressInfo).port}`
}
