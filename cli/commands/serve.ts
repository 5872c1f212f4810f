import { dirname } from 'node:path'
import type { Command } from 'commander'
import { loadEnvironment } from '../environment.ts'
import { loadProject, loadSeed } from '../project.ts'
import { readSettings } from '../settings.ts'
import { MIGRATIONS, MODULE } from './arguments.ts'

interface ServeOptions {
  readonly migrations?: string
  readonly watch?: boolean
  readonly seed?: string
}

export function addServe(program: Command): void {
  program
    .command('serve')
    .description('apply pending migrations, then serve the resources over HTTP')
    .argument(...MODULE)
    .option(...MIGRATIONS)
    .option('--watch', 'start again when a source file or a migration changes')
    .option('--seed <module>', "before listening, call this file's export `seed` with the database")
    .action(async (module: string | undefined, options: ServeOptions) => {
      const settings = readSettings(loadEnvironment())
      if (options.watch) {
        const { watchAndServe } = await import('../restart-on-change.ts')
        return watchAndServe(
          ['.', dirname(module ?? '.'), options.migrations ?? '.'],
          settings.dataDir,
        )
      }
      const { serve } = await import('../serve.ts')
      const project = await loadProject(module, options)
      const seed = options.seed === undefined ? undefined : await loadSeed(options.seed)
      return serve(project, settings, seed)
    })
}

export function addWork(program: Command): void {
  program
    .command('work')
    .description(
      'apply pending migrations, then run timers, effects and webhooks, and serve nothing',
    )
    .argument(...MODULE)
    .option(...MIGRATIONS)
    .action(async (module: string | undefined, options: { migrations?: string }) => {
      const settings = readSettings(loadEnvironment())
      const { work } = await import('../work.ts')
      return work(await loadProject(module, options), settings)
    })
}
