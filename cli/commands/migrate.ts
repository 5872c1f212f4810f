import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import type { Command } from 'commander'
import { migrate, migrationStatus } from '../../db/migrations/apply.ts'
import { generateMigration, readMigrations } from '../../db/migrations/folder.ts'
import { type IntentKind, Intents } from '../../db/migrations/intents.ts'
import type { Migration } from '../../db/migrations/migration.ts'
import { SetupError } from '../../src/setup-error.ts'
import { reachDatabase } from '../database.ts'
import { columns, print } from '../output.ts'
import { SHIPPED_MIGRATIONS, loadProject } from '../project.ts'
import { JSON_FLAG, MIGRATIONS, MODULE, type Printing, collect } from './arguments.ts'

type Options = Printing & { migrations?: string }
type GenerateOptions = Options &
  Partial<Record<IntentKind | 'mapState', string[]>> & {
    name?: string
    redo?: boolean
    merged?: boolean
  }

const PATHS = `
A path is a resource, resource.field, resource.state, resource.state.field or role:name:
  --rename orders.cents=total
  --backfill "orders.currency='EUR'"
  --backfill "orders.owner=typestate.own_team(owner)" --open orders
  --map-state "orders.paid=express:total > 10000" --map-state orders.paid=standard`

export function addMigrate(program: Command): void {
  const command = program
    .command('migrate')
    .description('apply pending migrations, all in one transaction')
    .option(...MIGRATIONS)
    .option(...JSON_FLAG)
    .action(async (options: Options) => {
      const migrations = migrationsIn(options)
      await using database = await reachDatabase({ create: true })
      const { pending: applied } = await migrate(database.url, migrations, {
        warn: console.error,
      })
      print(
        options,
        { applied },
        ...applied.map((name) => `Applied ${name}`),
        'The database is up to date.',
      )
    })

  command
    .command('status')
    .description('list the migrations that are applied and pending')
    .action(async () => {
      const options = command.opts<Options>()
      const migrations = migrationsIn(options)
      await using database = await reachDatabase({ create: true })
      const status = await migrationStatus(database.url, migrations)
      const rows = (['applied', 'pending'] as const).flatMap((state) =>
        status[state].map((name) => [state, name]),
      )
      const library = status.library.pending ? [['pending', "(the library's own tables)"]] : []
      print(options, status, ...columns([...library, ...rows]))
    })

  command
    .command('generate')
    .description('write the migration that the definitions call for; needs no database')
    .argument(...MODULE)
    .option('--name <words>', "for the file's name")
    .option('--redo', 'replace the last migration, which no database may have had')
    .option('--merged', "snapshot.json holds the changes of both branches' migrations")
    .option('--rename <path=name>', 'it has a new name, and keeps its data', collect)
    .option(
      '--backfill <path=sql>',
      'compute it for existing rows with this SQL expression',
      collect,
    )
    .option(
      '--map-state <path=state[:sql]>',
      'move rows to a state, or only those that meet a condition',
      collect,
    )
    .option('--drop <path>', 'delete it, and its data', collect)
    .option('--keep <path>', 'its stored values already meet the stricter rules', collect)
    .option(
      '--open <resource>',
      'its stored records may get more readers, or another owner',
      collect,
    )
    .addHelpText('after', PATHS)
    .action(
      async (
        module: string | undefined,
        { rename, backfill, mapState, drop, keep, open, ...naming }: GenerateOptions,
      ) => {
        const options = command.opts<Options>()
        if (!module && !options.migrations && resolve('migrations') !== SHIPPED_MIGRATIONS) {
          throw new SetupError(
            'Name the module that exports `resources`: migrate generate <module>.',
          )
        }
        const { catalog, migrations } = await loadProject(module, options)
        const intents = new Intents({ rename, backfill, 'map-state': mapState, drop, keep, open })
        const generated = generateMigration(catalog, migrations, intents, naming)
        const unwritten = generated.changed.length
          ? 'Updated the snapshot. The change needs no SQL.'
          : 'Nothing has changed.'
        print(options, generated, generated.file ? `Wrote ${generated.file}` : unwritten)
      },
    )
}

/** The project's own, or where there is no project the shipped service's. */
function migrationsIn({ migrations }: Options): Migration[] {
  const isProject = existsSync('migrations') || existsSync('package.json')
  const folder = migrations ?? (isProject ? 'migrations' : SHIPPED_MIGRATIONS)
  const found = readMigrations(folder)
  if (found.length) return found
  throw new SetupError(
    `There are no migrations in ${folder}. Run \`typestate-records migrate generate <module>\`.`,
  )
}
