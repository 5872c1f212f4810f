import type { Command } from 'commander'
import { SetupError } from '../../src/setup-error.ts'
import { loadEnvironment } from '../environment.ts'
import { print } from '../output.ts'
import { readSettings } from '../settings.ts'
import { JSON_FLAG, type Printing } from './arguments.ts'

export function addUrl(program: Command): void {
  program
    .command('url')
    .description("print the running embedded server's URL for psql, or DATABASE_URL if that is set")
    .option(...JSON_FLAG)
    .action(async (options: Printing) => {
      const { databaseUrl, dataDir } = readSettings(loadEnvironment())
      const { runningEmbedded } = await import('../../db/embedded/server.ts')
      const url = databaseUrl ?? (await runningEmbedded(dataDir))
      if (!url) {
        throw new SetupError(
          `No embedded server is running on ${dataDir}. Start the service: its server has a new port each time.`,
        )
      }
      print(options, { url }, url)
    })
}
