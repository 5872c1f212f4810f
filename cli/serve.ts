import type { AddressInfo } from 'node:net'
import type { FastifyInstance } from 'fastify'
import { ensureAdminToken } from '../db/accounts/tokens.ts'
import { Engine } from '../db/engine.ts'
import { databaseOn } from '../db/handle.ts'
import { buildApp } from '../routes/app.ts'
import { NOBODY } from '../src/access/standing.ts'
import { SetupError } from '../src/setup-error.ts'
import { banner } from './banner.ts'
import { startDatabase } from './database.ts'
import type { Project, Seed } from './project.ts'
import { keepTicksQuick } from './quick-ticks.ts'
import type { Settings } from './settings.ts'
import { closingInTime, stopSignal } from './stopping.ts'

type Advise = (address: string) => string

const STOPPED = Symbol('stopped')

/** Runs the service until it is told to stop, then closes what it opened in reverse order. */
export async function serve(
  { catalog, context, migrations }: Project,
  settings: Settings,
  seed?: Seed,
): Promise<void> {
  if (seed && settings.readOnly) throw new SetupError('A READ_ONLY instance cannot take --seed.')
  // From the very start, so that a signal during start-up still stops the embedded server.
  const stopped = stopSignal()
  keepTicksQuick()

  await using database = await startDatabase(settings)
  const engine = await Engine.open(catalog, { ...settings, migrations, url: database.url }, context)
  await using _closing = closingInTime(engine, stopped)
  await using app = await buildApp(engine, settings)

  const setUpAdmin = (): Promise<string | undefined> =>
    ensureAdminToken(engine.writer(NOBODY), settings.adminToken)
  if (!settings.readOnly && settings.adminToken) await setUpAdmin()
  // Before listening, so that no caller meets half of the data. A signal does not wait for it.
  const seeded =
    seed && (await Promise.race([seed(databaseOn(engine)), stopped.then(() => STOPPED)]))
  if (seeded === STOPPED) return
  const address = await listen(app, settings)
  // A token that is shown only once must not be made by a start that then fails.
  const token = settings.readOnly || settings.adminToken ? undefined : await setUpAdmin()

  if (settings.worker) engine.startWorking()
  const advice = typeof seeded === 'function' ? (seeded as Advise)(address) : undefined
  process.stdout.write(banner({ catalog, address, token, advice, directory: database.directory }))
  await stopped
}

async function listen(app: FastifyInstance, { host, port }: Settings): Promise<string> {
  try {
    // Past Node's default of 511, a crowd that connects at once is reset instead of answered.
    await app.listen({ host, port, backlog: 4096 })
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
