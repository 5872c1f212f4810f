// Installs the peers when needed, then runs the benchmark on the Node that was installed with them.
import { spawn, spawnSync } from 'node:child_process'
import { hash } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { readOptions } from './options.js'

const at = (path) => fileURLToPath(new URL(path, import.meta.url))
// Written last, so an interrupted install is done again.
const INSTALLED = at('node_modules/.installed')

// A mistyped flag should not cost an install.
readOptions()

const lock = hash('sha256', readFileSync(at('package-lock.json')))
if (!existsSync(INSTALLED) || readFileSync(INSTALLED, 'utf8') !== lock) {
  console.error('Installing the peers...')
  npm('ci', '--ignore-scripts')
  // The one install script that is needed: it takes this platform's Node from the registry.
  npm('rebuild', 'node', '--ignore-scripts=false')
  writeFileSync(INSTALLED, lock)
}

// Made and removed here, so that it goes however the run ends. Not in the system's temporary
// directory, which may be in memory, where a commit would wait for no disk.
mkdirSync(at('results'), { recursive: true })
const directory = mkdtempSync(at('results/scratch-'))

const child = spawn(at('node_modules/node/bin/node'), [at('main.js'), ...process.argv.slice(2)], {
  stdio: 'inherit',
  env: { ...process.env, BENCH_DIRECTORY: directory },
})
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal))
const [code] = await once(child, 'exit')
process.exitCode = code ?? 1
// After an interruption PostgreSQL is still shutting down, and removes this file when it is done.
const pidFile = join(directory, 'data/postgres/postmaster.pid')
for (let waits = 0; waits < 300 && existsSync(pidFile); waits++) await sleep(100)
rmSync(directory, { recursive: true, force: true })

function npm(...args) {
  const quietly = ['--no-audit', '--no-fund', '--no-update-notifier', '--loglevel=error']
  const { status } = spawnSync('npm', [...args, ...quietly], {
    cwd: at('.'),
    stdio: ['ignore', 2, 2],
  })
  if (status === 0) return
  console.error('Installing the peers failed: see above.')
  process.exit(1)
}
