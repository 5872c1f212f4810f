import Fastify from 'fastify'
import { Engine } from '../db/engine.ts'
import { logWarnings } from '../routes/problems.ts'
import { SetupError } from '../src/setup-error.ts'
import { shareDatabase } from './database.ts'
import type { Project } from './project.ts'
import type { Settings } from './settings.ts'
import { closingInTime, stopSignal } from './stopping.ts'

/** Runs jobs until it is told to stop. It ignores WORKER, so that it can share the service's settings. */
export async function work(
  { catalog, context, migrations }: Project,
  settings: Settings,
): Promise<void> {
  if (settings.readOnly) throw new SetupError('Jobs write, so `work` cannot run with READ_ONLY.')
  const stopped = stopSignal()

  await using database = await shareDatabase(settings)
  const options = { ...settings, migrations, url: database.url }
  const engine = await Engine.open(catalog, options, context)
  await using _closing = closingInTime(engine, stopped)

  // Only for its log, which is then the same as the service's.
  logWarnings(engine, Fastify({ logger: { level: settings.logLevel, stream: process.stderr } }).log)
  engine.startWorking()
  console.log('typestate-records is running jobs.')

  // With no job defined, nothing else would keep the process alive.
  const alive = setInterval(() => {}, 3_600_000)
  await stopped
  clearInterval(alive)
}
