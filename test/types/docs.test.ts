import { existsSync, readFileSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { reservedNames } from '../../src/resource/names.ts'
import { compile } from '../support/compiler.ts'
import { codeBlocks } from '../support/markdown.ts'
import { ROOT } from '../support/process.ts'

const pages = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]
const read = (page: string) => readFileSync(join(ROOT, page), 'utf8')

// A page's blocks are one program. The tutorial's are files of a project, which test/package runs.
const programs = pages
  .map((page) => ({
    page,
    path: page.replace(/md$/, 'ts'),
    blocks: codeBlocks(page).filter(({ language, file }) => language === 'ts' && !file),
  }))
  .filter(({ blocks }) => blocks.length)
  .map(({ blocks, ...rest }) => ({ ...rest, source: blocks.map(({ code }) => code).join('\n') }))
const errorsIn = compile(Object.fromEntries(programs.map(({ path, source }) => [path, source])))

test.each(programs)(
  'the code in $page compiles, but for the errors that it quotes',
  ({ path, source }) => {
    const quoted = source.split('\n').flatMap((text, index) => {
      const [, message] = /^\s*\/\/ ✗ (.*)/.exec(text) ?? []
      return message ? [{ line: index - 1, message: expect.stringContaining(message) }] : []
    })
    expect(errorsIn(path)).toEqual(quoted)
  },
)

test.each(pages)('the links in %s lead somewhere', (page) => {
  for (const [, file, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)) {
    const target = file ? join(dirname(page), file) : page
    expect(existsSync(join(ROOT, target)), target).toBe(true)
    if (anchor)
      expect(
        read(target)
          .toLowerCase()
          .replace(/[^\w\n# -]/g, '')
          .replaceAll(' ', '-'),
      ).toContain(`#-${anchor}\n`)
  }
})

test('every reserved name is published', () => {
  const [, published] = read('docs/resources.md').split('## Reserved names')
  for (const name of Object.values(reservedNames).flat()) expect(published).toContain(`\`${name}\``)
})
