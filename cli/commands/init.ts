import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, dirname, join, relative, resolve } from 'node:path'
import type { Command } from 'commander'
import { SetupError } from '../../src/setup-error.ts'
import { PACKAGE_ROOT } from '../project.ts'

interface Manifest {
  readonly name?: string
  readonly private?: boolean
  readonly version?: string
  readonly scripts?: object
  readonly dependencies?: object
  readonly devDependencies?: object
}

const SCRIPTS = {
  start: 'typestate-records serve resources.ts',
  dev: 'typestate-records serve resources.ts --watch',
  generate: 'typestate-records migrate generate resources.ts',
  sdk: 'typestate-records sdk resources.ts',
}

const IGNORED = ['node_modules/', '.data/', '.env']
const TSCONFIG = {
  compilerOptions: {
    strict: true,
    noEmit: true,
    target: 'es2022',
    module: 'nodenext',
    allowImportingTsExtensions: true,
    skipLibCheck: true,
    types: ['node'],
  },
}

export function addInit(program: Command): void {
  program.command('init <dir>').description('write a small working project').action(init)
}

/** Adds to what the folder holds, and replaces none of it. */
function init(dir: string): void {
  const at = (name: string): string => join(dir, name)
  const taken = ['resources.ts', 'migrations'].map(at).find(existsSync)
  if (taken) throw new SetupError(`${taken} already exists. Choose another folder.`)
  const manifest: Manifest = readJson<Manifest>(at('package.json')) ?? {
    name: basename(resolve(dir))
      .toLowerCase()
      .replace(/[^\w.-]+/g, '-'),
    private: true,
  }
  const { scripts, dependencies, devDependencies } = manifest

  cpSync(join(PACKAGE_ROOT, 'starter'), dir, { recursive: true })
  writeJson(at('package.json'), {
    // In a folder with code of its own, the module system is not ours to change.
    ...(!scripts && { type: 'module' }),
    ...manifest,
    scripts: { ...SCRIPTS, ...scripts },
    dependencies: { 'typestate-records': ownSource(dir), ...dependencies },
    devDependencies: { '@types/node': `^${parseInt(process.versions.node)}`, ...devDependencies },
  })
  if (!existsSync(at('tsconfig.json'))) writeJson(at('tsconfig.json'), TSCONFIG)
  const ignored = existsSync(at('.gitignore'))
    ? readFileSync(at('.gitignore'), 'utf8').trimEnd().split(/\r?\n/)
    : []
  writeFileSync(
    at('.gitignore'),
    `${[...ignored, ...IGNORED.filter((line) => !ignored.includes(line))].join('\n')}\n`,
  )
  console.log(
    `Wrote ${at('resources.ts')} and its first migration. Next:\n\n  cd ${dir}\n  npm install\n  npm run dev`,
  )
}

/** Wherever this copy came from, be it a tarball, a git URL, a checkout or the registry. */
function ownSource(dir: string): string {
  const file = (path: string): string => `file:${relative(dir, path)}`
  const modules = dirname(PACKAGE_ROOT)
  if (basename(modules) !== 'node_modules') return file(PACKAGE_ROOT)
  const installed = readJson<{ packages?: Record<string, { resolved?: string }> }>(
    join(modules, '.package-lock.json'),
  )
  const resolved = installed?.packages?.['node_modules/typestate-records']?.resolved ?? ''
  if (resolved.startsWith('file:'))
    return file(resolve(dirname(modules), resolved.slice('file:'.length)))
  return resolved.startsWith('git') ? resolved : `^${ownVersion()}`
}

export function ownVersion(): string {
  return String(readJson<Manifest>(join(PACKAGE_ROOT, 'package.json'))?.version)
}

function readJson<T>(path: string): T | undefined {
  if (!existsSync(path)) return undefined
  try {
    return JSON.parse(readFileSync(path, 'utf8').replace(/^\ufeff/, '')) as T
  } catch (cause) {
    throw new SetupError(`${path} is not valid JSON.`, { cause })
  }
}

function writeJson(path: string, value: unknown): void {
  writeFileSync(path, `${JSON.stringify(value, null, 2)}\n`)
}
