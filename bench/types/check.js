import { spawnSync } from 'node:child_process'
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const ROOT = fileURLToPath(new URL('../..', import.meta.url))
const TSC = join(ROOT, 'node_modules/typescript/bin/tsc')

const compilerOptions = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  target: 'es2023',
  lib: ['es2023'],
  module: 'nodenext',
  types: ['node'],
  typeRoots: [join(ROOT, 'node_modules/@types')],
}

/** A project that has this package installed, and so sees only its built declarations. */
export function writeProject(directory, sources) {
  mkdirSync(join(directory, 'node_modules'), { recursive: true })
  symlinkSync(ROOT, join(directory, 'node_modules/typestate-records'), 'junction')
  const files = {
    ...sources,
    'package.json': JSON.stringify({ type: 'module' }),
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text)
}

/** One cold run of tsc. `seconds` is the whole process, as a user waits for it. */
export function check(directory) {
  const started = performance.now()
  const { status, stdout, stderr, error } = spawnSync(
    process.execPath,
    [TSC, '--extendedDiagnostics'],
    { cwd: directory, encoding: 'utf8', timeout: 120_000 },
  )
  const seconds = (performance.now() - started) / 1000
  if (status !== 0) throw new Error(`tsc failed:\n${stdout}${stderr}`, { cause: error })
  const figure = (name) => Number(new RegExp(`^${name}: +([\\d.]+)`, 'm').exec(stdout)[1])
  return { seconds, checking: figure('Check time'), instantiations: figure('Instantiations') }
}
