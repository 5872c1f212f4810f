import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ESLint } from 'eslint'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { ROOT } from '../support/process.ts'

const { name, exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
const entries = Object.entries(exports).filter(([, target]) => target.default)

test('the public surface is the one in the committed report', async () => {
  const files = entries.map(([, { types }]) => join(ROOT, types))
  const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, types: [] })
  const checker = program.getTypeChecker()
  const printer = ts.createPrinter({ removeComments: true })
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
  const reached = new Set<ts.Symbol>()

  const lists = entries.map(([path], index) => {
    const symbols = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(files[index])),
    )
    for (const symbol of symbols) reached.add(resolve(symbol))
    return `${name}${path.slice(1)}\n${symbols
      .map((symbol) => `  ${symbol.name}\n`)
      .sort()
      .join('')}`
  })
  // A type that an export mentions is part of the promise too, though it cannot be imported.
  const declarations = []
  for (const symbol of reached) {
    for (const node of symbol.declarations ?? []) {
      const file = node.getSourceFile()
      const isTopLevel = node.parent === file || ts.isVariableDeclaration(node)
      if (
        !isTopLevel ||
        !file.fileName.startsWith(join(ROOT, 'dist')) ||
        file.fileName.includes('/dist/resources/')
      )
        continue
      declarations.push(
        printer
          .printNode(ts.EmitHint.Unspecified, node, file)
          .replace(/^(export )?(declare )?/, ''),
      )
      node.forEachChild(function visit(child) {
        const mentioned = ts.isIdentifier(child) && checker.getSymbolAtLocation(child)
        if (mentioned) reached.add(resolve(mentioned))
        child.forEachChild(visit)
      })
    }
  }

  const report = `Run \`npm test -- surface --update\` after a deliberate change.\n\n${lists.join('\n')}\n${declarations.sort().join('\n\n')}\n`
  await expect(report).toMatchFileSnapshot(join(ROOT, 'test/types/public-surface.txt'))
})

test("the declarations need no package's types that a user would have to install", () => {
  const files = entries.map(([, { types }]) => join(ROOT, types))
  const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, types: [] })
  const packages = program
    .getSourceFiles()
    .flatMap(({ fileName }) => /node_modules\/(@types\/[^/]+)/.exec(fileName)?.[1] ?? [])

  expect(new Set(packages)).toEqual(new Set(['@types/node']))
})

test.each([
  ['src/id.ts', "import '../db/engine.ts'", 'no-restricted-imports'],
  ['src/id.ts', "import 'pg'", 'no-restricted-imports'],
  ['db/options.ts', "import '../routes/app.ts'", 'no-restricted-imports'],
  ['resources/tasks.ts', "import '../src/id.ts'", 'no-restricted-imports'],
  [
    'src/limits.ts',
    "import { own } from './json.ts'\nexport const limits = own",
    'import-x/no-cycle',
  ],
  ['src/id.ts', 'export const idUtils = 1', 'api/public-names'],
  ['client/index.ts', 'export type ClientOptions = 1', 'api/public-names'],
])('in %s the linter refuses %j', async (path, code, rule) => {
  const [{ messages }] = await new ESLint({ cwd: ROOT }).lintText(code, { filePath: path })
  expect(messages.map(({ ruleId }) => ruleId)).toContain(rule)
})
