import { cpSync, mkdirSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT, run, scratch } from '../support/process.ts'

const FLAT = 'node_modules/typestate-records'
const PNPM = 'node_modules/.pnpm/typestate-records@a/node_modules/typestate-records'
const GIT = 'git+https://git.example.org/records.git'

/** Runs `init` from a copy that lies where a package manager puts it, having been asked for `source`. */
async function initFrom(manager: string, place: string, source: string, resolved?: string) {
  await using folder = await scratch()
  const at = (...path: string[]) => join(folder.path, ...path)
  mkdirSync(at('tool', place), { recursive: true })
  for (const name of ['package.json', 'dist', 'starter'])
    cpSync(join(ROOT, name), at('tool', place, name), { recursive: true })
  symlinkSync(join(ROOT, 'node_modules'), at('tool', place, 'node_modules'))
  const dependencies = { 'typestate-records': source.replace('$FOLDER', folder.path) }
  writeFileSync(at('tool/package.json'), JSON.stringify({ dependencies }))
  const packages = { [FLAT]: { resolved } }
  if (resolved)
    writeFileSync(at('tool/node_modules/.package-lock.json'), JSON.stringify({ packages }))

  const { stdout, stderr } = await run(['init', 'blog'], {
    cwd: folder.path,
    env: { npm_config_user_agent: `${manager}/1.0.0` },
    main: at('tool', place, 'dist/cli/main.js'),
  })
  expect(stderr).toBe('')
  return { stdout, ...JSON.parse(readFileSync(at('blog/package.json'), 'utf8')) }
}

test.each([
  ['pnpm', 'file:../a.tgz', PNPM, undefined, 'file:../a.tgz'],
  ['pnpm', GIT, PNPM, undefined, GIT],
  ['bun', '$FOLDER/a.tgz', FLAT, undefined, 'file:../a.tgz'],
  ['yarn', './a.tgz', FLAT, undefined, 'file:../tool/a.tgz'],
  ['yarn', 'example/records#v1', FLAT, undefined, 'example/records#v1'],
  ['npm', GIT, FLAT, `${GIT}#abc123`, `${GIT}#abc123`],
  ['npm', 'https://example.org/a.tgz', FLAT, undefined, 'https://example.org/a.tgz'],
])('installed by %s from %s, init depends on that', async (manager, source, place, lock, want) => {
  expect(await initFrom(manager, place, source, lock)).toMatchObject({
    dependencies: { 'typestate-records': want },
    stdout: expect.stringContaining(`  ${manager} install\n`),
  })
})

test('where only a range is known, init asks for the source and names nothing in the registry', async () => {
  const { dependencies, stdout } = await initFrom('npm', FLAT, '^0.1.0')

  expect(dependencies).toEqual({})
  expect(stdout).toContain('npm add <the tarball or git URL of typestate-records>')
})

test("an example keeps a folder's own README and scripts, and stops at code that is in its way", async () => {
  await using folder = await scratch()
  const at = (name: string) => join(folder.path, name)
  const init = (name: string) => run(['init', '.', '--example', name], { cwd: folder.path })
  writeFileSync(at('README.md'), 'Mine')
  writeFileSync(at('bank.ts'), 'Mine')
  writeFileSync(at('package.json'), '{"scripts": {"dev": "mine"}}')

  expect(await init('expenses')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('bank.ts already exists'),
  })
  expect(await init('../starter')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('expenses, store'),
  })
  expect(readdirSync(folder.path)).toEqual(['README.md', 'bank.ts', 'package.json'])

  expect((await init('store')).code).toBe(0)
  expect(readFileSync(at('README.md'), 'utf8')).toBe('Mine')
  expect(JSON.parse(readFileSync(at('package.json'), 'utf8')).scripts).toMatchObject({
    dev: 'mine',
    start: 'typestate-records serve resources.ts --seed seed.ts',
  })
})
