import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { createClient as generate } from '@hey-api/openapi-ts'
import ts from 'typescript'
import { expect } from 'vitest'

/** Generates `./sdk` in `folder`, expects `source` to compile against it, and loads that. */
export async function programOnSdk(folder: string, document, source: string) {
  await generate({
    input: structuredClone(document),
    output: join(folder, 'sdk'),
    logs: { level: 'silent', file: false },
  })
  const path = join(folder, 'program.ts')
  writeFileSync(path, source)
  const program = ts.createProgram([path], {
    strict: true,
    skipLibCheck: true,
    types: [],
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Preserve,
  })
  expect(ts.getPreEmitDiagnostics(program).map(({ messageText }) => messageText)).toEqual([])
  return import(pathToFileURL(path).href)
}
