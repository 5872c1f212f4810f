// Installs the peers, and the Node that every server runs on, unless they are there.
import { spawnSync } from 'node:child_process'
import { hash } from 'node:crypto'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const at = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url))
// Written last, so an interrupted install is done again.
const INSTALLED = at('node_modules/.installed')

const lock = hash('sha256', readFileSync(at('package-lock.json')))
if (!existsSync(INSTALLED) || readFileSync(INSTALLED, 'utf8') !== lock) {
  console.error('Installing the peers...')
  npm('ci', '--ignore-scripts')
  // The one install script that is needed: it takes this platform's Node from the registry.
  npm('rebuild', 'node', '--ignore-scripts=false')
  writeFileSync(INSTALLED, lock)
}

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
