// What this copy of the package is, and where it came from.

import { existsSync, readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { SetupError } from '../src/setup-error.ts'
import { PACKAGE_ROOT } from './project.ts'

export const PACKAGE = 'typestate-records'

type Dependencies = Readonly<Record<string, string>>

export interface Manifest {
  readonly name?: string
  readonly private?: boolean
  readonly version?: string
  readonly scripts?: object
  readonly dependencies?: Dependencies
  readonly devDependencies?: Dependencies
}

interface NpmLock {
  readonly packages?: Record<string, { readonly resolved?: string }>
}

const PATH = /^(?:file:|link:|(?=\.{1,2}[\\/]|~?\/|[a-z]:[\\/]|[^:]*\.tgz$))(.+)/i
/** A URL, `git@host:path`, or GitHub's `owner/repository`. */
const REMOTE = /^(git[+:@]|https?:|(github|gitlab|bitbucket):|[\w.-]+\/[\w.-]+(#|$))/

export function ownVersion(): string {
  return String(readJson<Manifest>(join(PACKAGE_ROOT, 'package.json'))?.version)
}

/**
 * The tarball, git URL or checkout that this copy came from, as a dependency of a project in `dir`.
 * Never a range of versions, which would install whatever has this name in the registry.
 */
export function ownSource(dir: string): string | undefined {
  const file = (path: string): string => `file:${relative(dir, path).replaceAll(sep, '/')}`
  const installers = foldersAbove(PACKAGE_ROOT)
  if (!installers.length) return file(PACKAGE_ROOT)
  for (const folder of installers) {
    const source = recordedIn(folder) ?? ''
    const path = PATH.exec(source)?.[1]?.replace(/^~(?=\/)/, () => homedir())
    if (path) return file(resolve(folder, path))
    if (REMOTE.test(source)) return source
  }
  return undefined
}

/** The folders whose node_modules this copy lies in, the nearest first. Under pnpm there are two. */
function foldersAbove(root: string): string[] {
  const steps = dirname(root).split(sep)
  if (steps.at(-1) !== 'node_modules') return []
  return steps
    .flatMap((step, index) =>
      step === 'node_modules' ? steps.slice(0, index).join(sep) + sep : [],
    )
    .reverse()
}

/** Every package manager lists what it installs in a package.json, even for a single command. */
function recordedIn(folder: string): string | undefined {
  // npm's own record comes first, as it also has the commit, and a workspace's dependencies.
  const lock = readJson<NpmLock>(join(folder, 'node_modules', '.package-lock.json'))
  const resolved = lock?.packages?.[`node_modules/${PACKAGE}`]?.resolved
  if (resolved && /^(file:|git)/.test(resolved)) return resolved
  const manifest = readJson<Manifest>(join(folder, 'package.json'))
  return manifest?.dependencies?.[PACKAGE] ?? manifest?.devDependencies?.[PACKAGE]
}

export function readJson<T>(path: string): T | undefined {
  if (!existsSync(path)) return undefined
  try {
    return JSON.parse(readFileSync(path, 'utf8').replace(/^\ufeff/, '')) as T
  } catch (cause) {
    throw new SetupError(`${path} is not valid JSON.`, { cause })
  }
}
