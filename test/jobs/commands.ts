import { join } from 'node:path'
import { expect } from 'vitest'
import { migrationsOf } from '../support/database.ts'
import { ROOT, launch, scratch } from '../support/process.ts'
import { kept, startService } from '../support/service.ts'
import { resources } from './parcels.ts'

export const PATIENTLY = { timeout: 50_000 }

/** A database of parcels with an instance that runs no jobs, and the means to run commands on it. */
export async function startParcels() {
  const migrations = migrationsOf(resources)
  const service = kept(await startService({ resources, migrations }))
  const folder = kept(await scratch())
  const project = [join(ROOT, 'test/jobs/parcels.ts'), '--migrations', migrations]
  const command = (args: string[], env = {}) => {
    const launched = launch(args, {
      cwd: folder.path,
      env: { DATABASE_URL: service.database.url, ...env },
    })
    return {
      ...launched,
      untilItSays: (text: string) =>
        expect.poll(() => launched.output.stdout, PATIENTLY).toContain(text),
      [Symbol.asyncDispose]: async () => void (await launched.stop('SIGKILL')),
    }
  }
  return { service, project, command, user: await service.user() }
}
