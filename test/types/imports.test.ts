import { readFileSync } from 'node:fs'
import { join, relative, resolve } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { ROOT } from '../support/process.ts'

/** The linter's rule against cycles passes over `import type`. This sees every import and re-export. */
function circlesIn(files: string[], read: (file: string) => string) {
  const circles = []
  const done = new Set()
  const visit = (file: string, path: string[]) => {
    if (path.includes(file)) {
      const circle = [...path.slice(path.indexOf(file)), file]
      circles.push(circle.map((each) => relative(ROOT, each)).join(' → '))
    } else if (!done.has(file)) {
      for (const { fileName } of ts.preProcessFile(read(file)).importedFiles) {
        if (fileName.startsWith('.')) visit(resolve(file, '..', fileName), [...path, file])
      }
      done.add(file)
    }
  }
  for (const file of files) visit(resolve(ROOT, file), [])
  return circles
}

test('no source imports itself by way of others, not even for a type', () => {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile)
  const { fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT)

  expect(fileNames).toContainEqual(expect.stringContaining('src/capability.ts'))
  expect(circlesIn(fileNames, (file) => readFileSync(file, 'utf8'))).toEqual([])
})

test('a circle is found however its types are imported', () => {
  const sources = {
    'a.ts': "import type { B } from './b.ts'",
    'b.ts': "export type { C as B } from './c.ts'",
    'c.ts': "export type C = import('./a.ts').A",
  }

  expect(circlesIn(['a.ts'], (file) => sources[relative(ROOT, file)])).toEqual([
    'a.ts → b.ts → c.ts → a.ts',
  ])
})
