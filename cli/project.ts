import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { type Catalog, catalogOf } from '../src/catalog.ts'
import type { Route } from '../src/route.ts'
import { SetupError } from '../src/setup-error.ts'
import type { Resources } from '../src/resource/record.ts'

/** This file is dist/cli/project.js when it runs. */
export const PACKAGE_ROOT = fileURLToPath(new URL('../..', import.meta.url))
export const SHIPPED_MIGRATIONS = join(PACKAGE_ROOT, 'migrations')

export interface Project {
  readonly catalog: Catalog
  readonly context: object | undefined
  readonly migrations: string
}

/** Is given the `Database`. It may return a function from the service's address to a text to print. */
export type Seed = (db: object) => unknown

interface Exports {
  readonly resources?: Resources
  readonly routes?: readonly Route[]
  readonly context?: object
  readonly seed?: Seed
  readonly default?: Exports
}

/** A user's module and its migrations, or without one the shipped service. */
export async function loadProject(
  module: string | undefined,
  options: { migrations?: string } = {},
): Promise<Project> {
  const loaded: Exports = module
    ? await importModule(module)
    : await import('../resources/index.ts')
  // Node shows a CommonJS module's exports under `default`.
  const { resources, routes, context } = loaded.resources ? loaded : (loaded.default ?? {})
  if (!resources || !Array.isArray(resources satisfies object)) {
    throw new SetupError(
      `${module} must export \`resources\`: a list of what defineResource returns.`,
    )
  }
  const migrations = options.migrations ?? (module ? 'migrations' : SHIPPED_MIGRATIONS)
  return { catalog: catalogOf(resources, routes), context, migrations }
}

export async function loadSeed(module: string): Promise<Seed> {
  const loaded = await importModule(module)
  const seed = loaded.seed ?? loaded.default?.seed
  if (typeof seed === 'function') return seed
  throw new SetupError(`${module} must export \`seed\`: a function that takes the database.`)
}

async function importModule(module: string): Promise<Exports> {
  const path = resolve(module)
  if (!existsSync(path)) throw new SetupError(`There is no module at ${path}.`)
  if (/\.[cm]?tsx?$/.test(path)) {
    // Both, since a .ts file is CommonJS unless its package.json says otherwise.
    for (const { register } of [await import('tsx/esm/api'), await import('tsx/cjs/api')])
      register()
  }
  return (await import(pathToFileURL(path).href)) as Exports
}
