import type { Command } from 'commander'
import { type Checked, checkRows } from '../../db/check.ts'
import { withEngine } from '../database.ts'
import { columns, print, progressBar } from '../output.ts'
import { loadProject } from '../project.ts'
import { JSON_FLAG, MIGRATIONS, MODULE, type Printing } from './arguments.ts'

export function addCheck(program: Command): void {
  program
    .command('check')
    .description('fail if any stored row, event or replay does not fit its definition')
    .argument(...MODULE)
    .option(...MIGRATIONS)
    .option(...JSON_FLAG)
    .action(async (module: string | undefined, options: Printing & { migrations?: string }) => {
      const project = await loadProject(module, options)
      const result = await withEngine(
        project,
        { readOnly: true },
        async ({ url, tables }): Promise<Checked> => {
          using bar = progressBar('Checking')
          return await checkRows(url, [...tables.values()], bar.update)
        },
      )
      const { checked, invalid } = result
      const rows = columns(invalid.map(({ resource, id, reason }) => [resource, id, reason]))
      print(options, result, ...rows, `Rows checked: ${checked}. Not fitting: ${invalid.length}.`)
      if (invalid.length) process.exitCode = 1
    })
}
