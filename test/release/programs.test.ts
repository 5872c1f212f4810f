// The first promise: a program that was written against a release keeps compiling and working.
import { cpSync, readFileSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { describe, expect, test } from 'vitest'
import { readSettings } from '../../cli/settings.ts'
import { createDatabase } from '../support/database.ts'
import { commandsOf, exportsOf, operationsOf } from './outline.ts'
import { pathIn, recorded, recording, releases, upgradedProject } from './releases.ts'

const TSC = 'node_modules/typescript/bin/tsc'

/** What `released` lists under each key and `current` does not. */
function lost(released: Record<string, string[]>, current: Record<string, string[]>) {
  return Object.entries(released).flatMap(([key, names]) =>
    current[key]
      ? names.filter((name) => !current[key].includes(name)).map((name) => `${key}: ${name}`)
      : key,
  )
}

const contentsOf = (folder: string) =>
  readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')])

describe.each(releases)('a project written against %s', { timeout: 240_000 }, (release) => {
  const promised = recorded(release, 'interface')

  test('compiles and runs, on the SDK that it has and on one generated anew', async () => {
    await using project = await upgradedProject(release)
    const compileAndRun = async (database) => {
      await project.node([TSC])
      expect(await project.node(['out/program.js'], { DATABASE_URL: database.url })).toBe('Done.\n')
    }
    await using stored = await recording(release, 'project').database()
    await compileAndRun(stored)

    await project.command(['sdk', 'resources.ts'])
    await using empty = await createDatabase()
    await compileAndRun(empty)
  })

  test('needs no new migration', async () => {
    await using project = await upgradedProject(release)

    expect(await project.command(['migrate', 'generate', 'resources.ts'])).toBe(
      'Nothing has changed.\n',
    )
    expect(contentsOf(join(project.cwd, 'migrations'))).toEqual(
      contentsOf(pathIn(release, 'project/migrations')),
    )
  })

  test('finds every export, and every type that its declaration files can name', async () => {
    await using project = await upgradedProject(release)
    const { exports } = exportsOf(project, Object.keys(promised.exports))
    const names = exports.map(([specifier, symbols]) => [
      specifier,
      symbols.map(({ name }) => name),
    ])

    expect(lost(promised.exports, Object.fromEntries(names))).toEqual([])
  })

  test('has declaration files that still compile', async () => {
    await using project = await upgradedProject(release)
    const folder = join(project.cwd, 'declarations')
    cpSync(pathIn(release, 'declarations'), folder, { recursive: true })
    const files = readdirSync(folder).map((name) => join(folder, name))
    const options = {
      strict: true,
      module: ts.ModuleKind.NodeNext,
      preserveSymlinks: true,
      types: [],
    }
    const program = ts.createProgram(files, options)

    const errors = files.flatMap((file) =>
      program.getSemanticDiagnostics(program.getSourceFile(file)),
    )
    expect(
      errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n')),
    ).toEqual([])
  })

  test('finds every command and flag', async () => {
    await using project = await upgradedProject(release)
    const commands = await commandsOf(project)

    expect(promised.commands.filter((line) => !commands.includes(line))).toEqual([])
  })

  test.each([['shipped'], ['project', 'resources.ts']])(
    'finds every operation, parameter and schema in the %s OpenAPI document',
    async (name, ...module) => {
      await using project = await upgradedProject(release)
      const document = JSON.parse(await project.command(['openapi', ...module]))

      expect(lost(recording(release, name).operations, operationsOf(document))).toEqual([])
    },
  )

  test('has settings that are still read, with the same defaults', () => {
    const { defaults, others } = recorded(release, 'settings')
    const all = readSettings(others)

    expect(readSettings(defaults)).toEqual(readSettings({}))
    for (const name of Object.keys(others)) {
      const changed = name.startsWith('OIDC') ? `${others[name]}/other` : ''
      expect(readSettings({ ...others, [name]: changed }), name).not.toEqual(all)
    }
  })
})
