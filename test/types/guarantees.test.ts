import { readFileSync, readdirSync } from 'node:fs'
import { expect, test } from 'vitest'
import { compile } from '../support/compiler.ts'

const DIRECTIVE = '// @ts-expect-error '
const folder = new URL('fixtures/', import.meta.url)
const fixtures = readdirSync(folder)
  .filter((name) => !['setting.ts', 'press.ts'].includes(name))
  .map((name) => ({
    name,
    path: `test/types/fixtures/${name}`,
    text: readFileSync(new URL(name, folder), 'utf8'),
  }))

// The directive accepts any error. With it disarmed, the compiler has to say which.
const errorsIn = compile(
  Object.fromEntries(fixtures.map(({ path, text }) => [path, text.replaceAll(DIRECTIVE, '// ')])),
)

test.each(fixtures)(
  '$name fails where it is marked, and says why',
  async ({ name, path, text }) => {
    const lines = text.split('\n')
    const marked = lines.flatMap((line, index) => (line.includes(DIRECTIVE) ? [index + 1] : []))
    const errors = errorsIn(path)
    const report = errors.map(
      ({ line, message }) => `# ${lines[line - 1].replace(DIRECTIVE, '').trim()}\n${message}\n`,
    )

    expect([...new Set(errors.map(({ line }) => line))], report.join('\n')).toEqual(marked)
    await expect(report.join('\n')).toMatchFileSnapshot(`messages/${name.replace(/ts$/, 'txt')}`)
  },
)

test('the definitions that the fixtures build on compile', () => {
  expect([
    ...errorsIn('test/support/shop.ts'),
    ...errorsIn('test/support/sharing.ts'),
    ...errorsIn('test/types/fixtures/setting.ts'),
    ...errorsIn('test/types/fixtures/press.ts'),
  ]).toEqual([])
})
