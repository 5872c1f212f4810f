// Installs the peers when needed, then runs the benchmark on the Node that was installed with them.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { readOptions } from './options.js'

const at = (path) => fileURLToPath(new URL(path, import.meta.url))

// A mistyped flag should not cost an install.
readOptions()

await import('./peers/install.js')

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
