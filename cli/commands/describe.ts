// The commands that turn definitions into files and tables, with no database.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import type { Command } from 'commander'
import { SetupError } from '../../src/setup-error.ts'
import { accessAsJson, accessAsText } from '../access-table.ts'
import { loadProject } from '../project.ts'
import { SDK_HEADER, sdkSource } from '../sdk/source.ts'
import { JSON_FLAG, MODULE, type Printing } from './arguments.ts'

export function addDescribe(program: Command): void {
  program
    .command('openapi')
    .description('print the OpenAPI document')
    .argument(...MODULE)
    .option('-o, --out <file>', 'where to write it, or - for standard output', '-')
    .option('--json', 'print JSON, as it always does')
    .action(async (module: string | undefined, { out }: { out: string }) => {
      const { serviceDocument } = await import('../../routes/app.ts')
      const { catalog } = await loadProject(module)
      write(out, `${JSON.stringify(serviceDocument(catalog), null, 2)}\n`, '"openapi":')
    })

  program
    .command('sdk')
    .description('write a typed client that needs none of your source')
    .argument(...MODULE)
    .option('-o, --out <file>', 'where to write it, or - for standard output', 'sdk.ts')
    .action(async (module: string | undefined, { out }: { out: string }) => {
      write(out, sdkSource((await loadProject(module)).catalog), SDK_HEADER)
    })

  program
    .command('access')
    .description('print who may do what in which state')
    .argument(...MODULE)
    .option(...JSON_FLAG)
    .action(async (module: string | undefined, { json }: Printing) => {
      const { models } = (await loadProject(module)).catalog
      console.log(json ? JSON.stringify(accessAsJson(models), null, 2) : accessAsText(models))
    })
}

/** Replaces only a file that bears `mark`, and so came from this same command. */
function write(path: string, text: string, mark: string): void {
  if (path === '-') return void process.stdout.write(text)
  const existing = existsSync(path) ? readFileSync(path, 'utf8') : ''
  if (existing && !existing.includes(mark)) {
    throw new SetupError(
      `${path} exists, and was not written by this command. Choose another with --out.`,
    )
  }
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, text)
  console.log(`Wrote ${path}`)
}
