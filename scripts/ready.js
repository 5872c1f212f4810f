// Brings a checkout to the point where it can run. Uses only Node, as nothing is installed yet.

import { spawn } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('..', import.meta.url))
const at = (path) => join(root, path)
const read = (path) => (existsSync(at(path)) ? readFileSync(at(path), 'utf8') : undefined)

// Each is written as the last step of its job, so an interrupted job is done again.
const INSTALLED = 'node_modules/.package-lock.json'
const BUILT = 'dist/.sources'

if (!isInstalled()) await install()
const sources = fingerprintSources()
if (read(BUILT) !== sources) await build(sources)

/** Goes by npm's own record, so that an install made by hand counts too. */
function isInstalled() {
  const installed = packagesIn(INSTALLED)
  const wanted = Object.entries(packagesIn('package-lock.json')).filter(([path]) => path !== '')
  return (
    wanted.length > 0 &&
    wanted.every(([path, { version, integrity, optional }]) => {
      const found = installed[path]
      return found ? found.version === version && found.integrity === integrity : optional
    })
  )
}

function packagesIn(lockFile) {
  try {
    return JSON.parse(read(lockFile)).packages ?? {}
  } catch {
    return {} // Missing or cut short: npm replaces it, or says what is wrong.
  }
}

async function install() {
  rmSync(at(INSTALLED), { force: true })
  // The compiler is a development dependency, and no package needs its install script.
  const what = ['--include=dev', '--include=optional', '--ignore-scripts']
  const quietly = ['--no-audit', '--no-fund', '--no-update-notifier', '--loglevel=error']
  const args = ['ci', ...what, ...quietly]
  // On Windows npm is a batch file, which only a shell can run.
  if (process.platform === 'win32')
    await step('Installing dependencies', 'cmd', ['/c', 'npm', ...args])
  else await step('Installing dependencies', 'npm', args)
}

/** By content, since a checkout or a restore can give a changed file an older time. */
function fingerprintSources() {
  const { include } = JSON.parse(read('tsconfig.json'))
  const hash = createHash('sha256')
  for (const path of ['tsconfig.json', 'package-lock.json', ...include].flatMap(filesIn)) {
    hash.update(`${path}\0${read(path)}\0`)
  }
  return hash.digest('hex')
}

function filesIn(path) {
  const stats = statSync(at(path), { throwIfNoEntry: false })
  if (!stats?.isDirectory()) return stats ? [path] : []
  // The compiler skips hidden files too, and editors keep their scratch files there.
  const names = readdirSync(at(path)).filter((name) => !name.startsWith('.'))
  return names.sort().flatMap((name) => filesIn(`${path}/${name}`))
}

async function build(fingerprint) {
  rmSync(at(BUILT), { force: true })
  // The compiler would leave the output of a source that has been removed.
  rmSync(at('dist'), { recursive: true, force: true })
  await step('Building', process.execPath, [at('node_modules/typescript/bin/tsc')])
  writeFileSync(at(BUILT), fingerprint)
}

/** Runs a program to its end, and exits if it fails. Standard output is left to the service. */
async function step(name, program, args) {
  console.error(`${name}...`)
  const child = spawn(program, args, { cwd: root, stdio: ['ignore', 2, 2] })
  // Left running, it would write over the work of the next start.
  const forward = (signal) => child.kill(signal)
  process.on('SIGINT', forward).on('SIGTERM', forward)
  const [code] = await once(child, 'exit').catch((error) => {
    console.error(error.message)
    return [1]
  })
  process.off('SIGINT', forward).off('SIGTERM', forward)
  if (code === 0 && !child.killed) return
  console.error(child.killed ? `${name} was interrupted.` : `${name} failed: see above.`)
  process.exit(1)
}
