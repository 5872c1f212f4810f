import type { Command } from 'commander'
import { backUp } from '../../db/backup/back-up.ts'
import { openBackup } from '../../db/backup/open.ts'
import type { Summary } from '../../db/backup/report.ts'
import { restore } from '../../db/backup/restore.ts'
import { SetupError } from '../../src/setup-error.ts'
import { reachDatabase } from '../database.ts'
import { print } from '../output.ts'
import { showStages } from '../stages.ts'
import { JSON_FLAG, type Printing, collect } from './arguments.ts'

export function addBackup(program: Command): void {
  program
    .command('backup')
    .description('write one snapshot of the whole database to a file, while the service runs')
    .argument(
      '<file>',
      'it holds secrets, and replaces an earlier backup once it is whole',
      fileName,
    )
    .option('--exclude-schema <name>', "leave out another program's schema", collect)
    .option(...JSON_FLAG)
    .action(async (path: string, options: Printing & { excludeSchema?: string[] }) => {
      // An interrupt must go through exit, which is what removes the unfinished file.
      for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
        process.once(signal, () => process.exit(130))
      await using database = await reachDatabase()
      const summary = await showStages((observer) =>
        backUp(database.url, path, observer, options.excludeSchema),
      )
      const size = `${(summary.bytes / 1e6).toFixed(2)} MB`
      print(options, summary, `Backed up ${inWords(summary)}, to ${path} (${size}).`)
    })
}

export function addRestore(program: Command): void {
  program
    .command('restore')
    .description('fill an empty database from a backup: all of it, or nothing')
    .argument('<file>', 'what `backup` wrote', fileName)
    .option(...JSON_FLAG)
    .action(async (path: string, options: Printing) => {
      const summary = await showStages(async (observer) => {
        // The file comes first, so that a bad one does not even make a DATA_DIR.
        await using backup = await openBackup(path, observer)
        await using database = await reachDatabase({ create: true })
        return await restore(database.url, backup, observer)
      })
      print(options, summary, `Restored ${inWords(summary)}.`)
    })
}

/** Otherwise `backup - > records.backup` would succeed, and leave only its summary there. */
function fileName(path: string): string {
  if (path !== '-') return path
  throw new SetupError(
    'A backup is a file, not standard input or output. Name one, such as records.backup.',
  )
}

function inWords({ rows, tables, taken }: Summary): string {
  return `${rows.toLocaleString('en')} rows of ${tables} tables, as of ${taken}`
}
