import { createReadStream, createWriteStream } from 'node:fs'
import { rename, rm, stat } from 'node:fs/promises'
import { extname } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { type Command, Option } from 'commander'
import { standingIn } from '../../db/accounts/who.ts'
import type { Access } from '../../db/connection/preamble.ts'
import type { Engine } from '../../db/engine.ts'
import { exportRecords } from '../../db/store/export.ts'
import { type ImportOptions, importRecords } from '../../db/store/import.ts'
import { countRecords } from '../../db/store/list.ts'
import { service } from '../../src/access/principals.ts'
import type { Standing } from '../../src/access/standing.ts'
import { dateOrders, fileFormats, requireFormat } from '../../src/files/formats.ts'
import type { Hints } from '../../formats/read.ts'
import { planList } from '../../src/list/plan.ts'
import type { Model } from '../../src/resource/model.ts'
import { SetupError } from '../../src/setup-error.ts'
import { withEngine } from '../database.ts'
import { print, progressBar } from '../output.ts'
import { type Project, loadProject } from '../project.ts'
import { userNamed } from './accounts.ts'
import { JSON_FLAG, MIGRATIONS, MODULE, type Printing } from './arguments.ts'

interface Options {
  readonly user: string
  readonly team?: string
  readonly asService?: boolean
  readonly module?: string
  readonly migrations?: string
}

export function addFiles(program: Command): void {
  const command = (usage: string): Command =>
    program
      .command(usage)
      .option(
        '--user <name>',
        "whose records, or with whose rights over a team's or the service's",
        'admin',
      )
      .option('--team <id>', "the team's records")
      .option('--as-service', "with the service's authority, which every rule admits")
      .option('--module <file>', MODULE[1])
      .option(...MIGRATIONS)
      .addOption(
        new Option('--format <format>', 'the default is to tell from the file').choices(
          Object.keys(fileFormats),
        ),
      )

  command('import <resource> <file>')
    .description("create records from a file's rows, and fail if any row does")
    .option('--on <fields>', 'update the record that has this unique key, such as url', (text) =>
      text.split(','),
    )
    .option('--atomic', 'refuse all for one bad row')
    .option('--dry-run', 'report what would happen, and store nothing')
    .option('--encoding <name>', 'for a file that is neither Unicode nor Windows-1252')
    .addOption(
      new Option('--date-order <order>', 'settles dates such as 03/04/2026').choices(dateOrders),
    )
    .option(...JSON_FLAG)
    .action(importFile)

  command('export <resource> [file]')
    .description('write records to a file, or to standard output')
    .action(exportFile)
}

async function importFile(
  resource: string,
  path: string,
  options: Options & ImportOptions & Hints & Printing,
): Promise<void> {
  const [project, model] = await load(resource, options)
  const stats = await stat(path)
  if (!stats.isFile())
    throw new SetupError(`${path} must be a file, since it may be read more than once.`)
  const { readFile } = await import('../../formats/read.ts')
  const report = await withEngine(project, {}, async (engine) => {
    const standing = await standingFor(engine, 'write', model, options)
    using bar = progressBar('Importing')
    async function* open(): AsyncGenerator<Uint8Array> {
      const stream = createReadStream(path)
      for await (const bytes of stream) {
        bar.update(stream.bytesRead, stats.size)
        yield bytes as Buffer
      }
    }
    return await importRecords(
      engine.writer(standing),
      engine.table(model),
      () => readFile(model, open, options),
      options,
    )
  })
  const {
    created,
    updated,
    skipped,
    failed,
    moreFailed = 0,
    ignoredColumns,
    guessedEncoding,
  } = report
  const met =
    updated === undefined
      ? `skipped ${skipped}`
      : `${options.dryRun ? 'update' : 'updated'} ${updated}`
  print(
    options,
    report,
    ...failed.map(({ row, detail }) => `Row ${row}: ${detail}`),
    ...(ignoredColumns.length ? [`Ignored columns: ${ignoredColumns.join(', ')}`] : []),
    ...(guessedEncoding
      ? [`Guessed the encoding: ${guessedEncoding}. If that is wrong, give --encoding.`]
      : []),
    `${options.dryRun ? 'Would create' : 'Created'} ${created}, ${met}, failed ${failed.length + moreFailed}.`,
  )
  if (failed.length) process.exitCode = 1
}

async function exportFile(
  resource: string,
  path: string | undefined,
  options: Options & { format?: string },
): Promise<void> {
  const [project, model] = await load(resource, options)
  const format = requireFormat(
    model,
    options.format ??
      (extname(path ?? '')
        .slice(1)
        .toLowerCase() ||
        'json'),
  )
  await withEngine(project, { readOnly: true }, async (engine) => {
    const transaction = engine.begin('read', await standingFor(engine, 'read', model, options))
    const [table, plan] = [engine.table(model), planList(model)]
    using bar = progressBar('Exporting')
    try {
      const total = await countRecords(transaction.session, table, plan)
      let done = 0
      const chunks = exportRecords(
        transaction,
        table,
        plan,
        format,
        (page) => path && bar.update((done += page.length), total),
      )
      await (path ? writeWhole(path, chunks) : pipeline(chunks, process.stdout, { end: false }))
    } finally {
      await transaction.rollback()
    }
  })
}

async function standingFor(
  engine: Engine,
  access: Access,
  model: Model,
  { user: name, team, asService }: Options,
): Promise<Standing> {
  const { ownedBy } = model.access
  if (team === undefined ? ownedBy.join() === 'team' : !ownedBy.includes('team')) {
    const remedy = team === undefined ? "are a team's. Give" : "are no team's. Leave out"
    throw new SetupError(`${model.name} ${remedy} --team.`)
  }
  if (!asService) return standingIn(engine, access, { user: await userNamed(engine, name), team })
  const isAUsers = team === undefined && ownedBy.includes('user')
  const owner = isAUsers ? await userNamed(engine, name) : undefined
  return standingIn(engine, access, { user: service, team, owner })
}

/** An export that fails leaves no half of a file, and spoils no earlier one. */
async function writeWhole(path: string, chunks: AsyncIterable<string>): Promise<void> {
  const partial = `${path}.${process.pid}.partial`
  try {
    await pipeline(chunks, createWriteStream(partial))
    await rename(partial, path)
  } finally {
    await rm(partial, { force: true })
  }
}

async function load(resource: string, options: Options): Promise<[Project, Model]> {
  const project = await loadProject(options.module, options)
  const { models } = project.catalog
  const model = models.get(resource)
  if (model) return [project, model]
  throw new SetupError(
    `${resource} is not one of ${[...models.keys()].join(', ')}. For your own resources, give --module.`,
  )
}
