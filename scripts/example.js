// Runs an example as the project that `init --example` writes would: in its own folder, which holds
// its data too. As in start.js, it runs in this very process.

import { existsSync, readdirSync } from 'node:fs'
import { resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'

const at = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url))
const names = readdirSync(at('examples')).filter((name) =>
  existsSync(at(`examples/${name}/resources.ts`)),
)
const [name, ...flags] = process.argv.slice(2)

if (!names.includes(name)) {
  const commands = names.map((each) => `\n  npm run example ${each}`).join('')
  console.error(
    `${name ? `There is no example named ${name}.` : 'Name an example.'} Run one of:\n${commands}\n`,
  )
  process.exit(2)
}

await import('./ready.js')
if (process.env.DATA_DIR?.trim()) process.env.DATA_DIR = resolve(process.env.DATA_DIR.trim())
process.chdir(at(`examples/${name}`))

if (existsSync('main.ts')) {
  await import('tsx')
  await import(pathToFileURL('main.ts').href)
} else {
  const main = at('dist/cli/main.js')
  process.argv.splice(1, Infinity, main, 'serve', 'resources.ts', '--seed', 'seed.ts', ...flags)
  await import(pathToFileURL(main).href)
}
