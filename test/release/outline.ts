// What a program can rely on, as lines of text. A later version may add lines, and must keep these.
import { readFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import ts from 'typescript'
import type { Installation } from './install.ts'

/** Each command with its arguments, and each of its flags with its value and choices. */
export async function commandsOf(project: Installation, path: string[] = []): Promise<string[]> {
  const help = await project.command([...path, '--help'])
  const entries = (heading: string) =>
    help
      .split('\n\n')
      .find((section) => section.startsWith(`${heading}:`))
      ?.split(/\n {2}(?=\S)/)
      .slice(1) ?? []
  const name = ['typestate-records', ...path].join(' ')
  // The names of arguments are for people: only their number and whether they are needed count.
  const unnamed = (text: string) => text.replace(/<.*?>/g, '<>').replace(/\[.*?\]/g, '[]')
  const usage = help.split('\n')[0].replace(/^Usage: | \[(options|command)\]/g, '')
  const lines = [unnamed(usage)]
  for (const entry of entries('Options')) {
    const [flags] = entry.split(/ {2}|\n/)
    const value = unnamed(/ [<[].*/.exec(flags)?.[0] ?? '')
    const choices = /\(choices:([^)]*)/.exec(entry)?.[1].match(/"\w+"/g) ?? []
    for (const flag of flags.match(/(?<!\S)--?[\w-]+/g) ?? [])
      lines.push(
        ...[value, ...choices.map((choice) => ` ${choice}`)].map((end) => `${name} ${flag}${end}`),
      )
  }
  for (const [command] of entries('Commands').map((entry) => entry.split(' ')))
    if (command !== 'help') lines.push(...(await commandsOf(project, [...path, command])))
  return [...new Set(lines)]
}

/** Each operation with its parameters and statuses, and each named schema with its properties. */
export function operationsOf({ paths, components }): Record<string, string[]> {
  const operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { operationId, tags, parameters = [], responses }]) => [
      `${method} ${path} ${operationId} ${tags}`,
      [
        ...parameters.map(({ in: place, name }) => (place === 'query' ? name : `${place}:${name}`)),
        ...Object.keys(responses),
      ],
    ]),
  )
  const schemas = Object.entries(components.schemas).map(([name, { properties = {} }]) => [
    name,
    Object.keys(properties),
  ])
  return Object.fromEntries([...operations, ...schemas])
}

const OPTIONS = { module: ts.ModuleKind.NodeNext, preserveSymlinks: true, types: [] }

/** The names that each of these specifiers exports, as the compiler resolves them from a project. */
export function exportsOf({ cwd }: Installation, specifiers: string[]) {
  const from = join(cwd, 'index.ts')
  const files = specifiers.map(
    (specifier) =>
      ts.resolveModuleName(specifier, from, OPTIONS, ts.sys).resolvedModule?.resolvedFileName,
  )
  const program = ts.createProgram(files.filter(Boolean), OPTIONS)
  const checker = program.getTypeChecker()
  const symbolsIn = (path?: string) =>
    path ? checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path))) : []
  return {
    checker,
    symbolsIn,
    exports: specifiers.map((name, index) => [name, symbolsIn(files[index])] as const),
  }
}

/** Every export, and every type that one mentions, under the specifier that a declaration file names. */
export function surfaceOf(project: Installation): Record<string, string[]> {
  const manifest = JSON.parse(readFileSync(join(project.installed, 'package.json'), 'utf8'))
  const entries = Object.keys(manifest.exports).filter((path) => manifest.exports[path].default)
  const { checker, symbolsIn, exports } = exportsOf(
    project,
    entries.map((path) => manifest.name + path.slice(1)),
  )
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
  const surface = Object.fromEntries(
    exports.map(([name, symbols]) => [name, symbols.map(({ name }) => name)]),
  )
  const reached = new Set(exports.flatMap(([, symbols]) => symbols.map(resolve)))
  for (const symbol of reached) {
    for (const node of symbol.declarations ?? []) {
      const { fileName } = node.getSourceFile()
      const path = relative(join(project.installed, 'dist'), fileName)
      if (path.startsWith('..') || ts.isSourceFile(node)) continue
      if (symbolsIn(fileName).includes(symbol))
        (surface[`${manifest.name}/types/${path.replace('.d.ts', '')}`] ??= []).push(symbol.name)
      node.forEachChild(function visit(child) {
        const mentioned = ts.isIdentifier(child) && checker.getSymbolAtLocation(child)
        if (mentioned) reached.add(resolve(mentioned))
        child.forEachChild(visit)
      })
    }
  }
  return surface
}
