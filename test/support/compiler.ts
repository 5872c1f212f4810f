import { join } from 'node:path'
import ts from 'typescript'
import { ROOT } from './process.ts'

const OPTIONS: ts.CompilerOptions = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  allowImportingTsExtensions: true,
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  types: ['node'],
  typeRoots: [join(ROOT, 'node_modules/@types')],
}

/**
 * Type-checks sources that exist only in memory, by their path in the project. They import
 * `typestate-records` as a user does, and so see the built declarations.
 */
export function compile(sources: Record<string, string>, options: ts.CompilerOptions = {}) {
  const files = new Map(Object.entries(sources).map(([path, text]) => [join(ROOT, path), text]))
  const host = ts.createCompilerHost(OPTIONS)
  const { readFile, fileExists, directoryExists } = ts.sys
  host.readFile = (path) => files.get(path) ?? readFile(path)
  host.fileExists = (path) => files.has(path) || fileExists(path)
  host.directoryExists = (path) =>
    directoryExists(path) || [...files.keys()].some((file) => file.startsWith(path))
  const program = ts.createProgram([...files.keys()], { ...OPTIONS, ...options }, host)
  return (path: string) => {
    const file = program.getSourceFile(join(ROOT, path))
    if (!file) throw new Error(`${path} was not compiled.`)
    return [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
      ...(options.declaration ? program.getDeclarationDiagnostics(file) : []),
    ].map(({ start = 0, messageText }) => ({
      line: file.getLineAndCharacterOfPosition(start).line,
      message: ts.flattenDiagnosticMessageText(messageText, '\n').replaceAll(ROOT, ''),
    }))
  }
}
