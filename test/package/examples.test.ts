import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readFileSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { codeBlocks } from '../support/markdown.ts'
import { ROOT, scratch } from '../support/process.ts'
import { kept } from '../support/service.ts'
import { sh } from './shell.ts'

const folder = kept(await scratch())
const packed = await sh(ROOT, `npm pack --silent --pack-destination '${folder.path}'`)
await sh(folder.path, `echo {} >package.json; npm install --ignore-scripts ./${packed.trim()}`)

/** Runs npm in a process group of its own, as a terminal would, until the example is ready. */
async function start(cwd: string, ...args: string[]) {
  const unset = { DATABASE_URL: undefined, DATA_DIR: undefined, HOST: undefined }
  const npm = spawn('npm', args, {
    cwd,
    env: { ...process.env, ...unset, PORT: '0' },
    detached: true,
  })
  const closed = once(npm, 'close')
  onTestFinished(() => void (npm.stdout.closed || process.kill(-npm.pid, 'SIGKILL')))
  let output = ''
  const address = await new Promise<string>((resolve, reject) => {
    npm.stderr.on('data', (text) => (output += text))
    npm.stdout.on('data', (text) => {
      const [, found] = /ready at (\S+)\n/.exec((output += text)) ?? []
      if (found) resolve(found)
    })
    closed.then(() => reject(new Error(output)))
  })
  const pressCtrlC = () => (process.kill(-npm.pid, 'SIGINT'), closed)
  return { address, output, pressCtrlC, terminate: () => (npm.kill('SIGTERM'), closed) }
}

async function startProject(name: string) {
  const cwd = join(folder.path, name)
  await sh(folder.path, `npx typestate-records init ${name} --example ${name}`)
  await sh(cwd, `npm install; node '${ROOT}/node_modules/typescript/bin/tsc'`)
  expect(readFileSync(join(cwd, 'README.md'), 'utf8')).toContain('\nnpm install\nnpm start\n')
  return { cwd, ...(await start(cwd, 'start')) }
}

const isRunning = (cwd: string) => existsSync(join(cwd, '.data/postgres/postmaster.pid'))

test.each([
  ['expenses', [404, 'submitted', 403, 'approved', undefined]],
  ['store', [undefined, 409, 'placed', 403, 'cancelled']],
])('a project from %s compiles, starts and does what its README says', async (name, outcomes) => {
  const { cwd, output, pressCtrlC } = await startProject(name)
  const [printed] = /^API=[^]*^curl .*/m.exec(output)
  const [, { code }] = codeBlocks(`examples/${name}/README.md`)
  const lines = (await sh(cwd, `${printed}; echo\n${code}`)).trim().split('\n')
  const [first, ...answers] = lines.map((line) => JSON.parse(line))

  expect(first.items).not.toEqual([])
  expect(answers.map(({ status, state }) => status ?? state)).toEqual(outcomes)
  await pressCtrlC()
  expect(isRunning(cwd)).toBe(false)
})

test('a project from conduit compiles and starts', async () => {
  const { cwd, address, pressCtrlC } = await startProject('conduit')

  expect(await (await fetch(`${address}/tags`)).json()).toEqual({ tags: [] })
  await pressCtrlC()
  expect(isRunning(cwd)).toBe(false)
})

test('in a fresh clone each example starts, on data of its own that is neither committed nor packed', async () => {
  const clone = join(folder.path, 'clone')
  await sh(ROOT, `git clone --quiet . '${clone}'`)
  for (const name of ['expenses', 'store', 'conduit']) {
    const { terminate } = await start(clone, 'run', 'example', name)
    expect(isRunning(join(clone, 'examples', name))).toBe(true)
    expect(await terminate()).toEqual([0, null])
    expect(isRunning(join(clone, 'examples', name))).toBe(false)
  }

  expect(existsSync(join(clone, '.data'))).toBe(false)
  expect(await sh(clone, 'git status --short')).toBe('')
  expect(await sh(clone, 'npm pack --dry-run --json')).not.toContain('/.data/')
  await sh(clone, 'node dist/cli/main.js init ../copy --example store')
  expect(readdirSync(join(folder.path, 'copy'))).not.toContain('.data')
})
