// What `init` starts a project from: the starter, or one of the examples.
import { existsSync, readFileSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { SetupError } from '../src/setup-error.ts'
import { type Manifest, readJson } from './installation.ts'
import { PACKAGE_ROOT } from './project.ts'

export interface Template {
  readonly folder: string
  /** The files and folders to copy, none of which may be there yet. */
  readonly entries: readonly string[]
  readonly scripts: Readonly<Record<string, string>>
  /** Besides this package. */
  readonly dependencies: Readonly<Record<string, string>>
  readonly readme?: string
}

const EXAMPLES = join(PACKAGE_ROOT, 'examples')
const GENERATE = 'typestate-records migrate generate resources.ts'

export const STARTER: Template = {
  folder: join(PACKAGE_ROOT, 'starter'),
  entries: ['resources.ts', 'migrations'],
  scripts: served(),
  dependencies: {},
}

export function exampleNamed(name: string): Template {
  const names = readdirSync(EXAMPLES).filter((each) =>
    existsSync(join(EXAMPLES, each, 'resources.ts')),
  )
  if (!names.includes(name)) {
    throw new SetupError(`There is no example named ${name}. Choose from: ${names.join(', ')}.`)
  }
  const folder = join(EXAMPLES, name)
  const read = (file: string): string => readFileSync(join(folder, file), 'utf8')
  // In a checkout the folder may also hold a database and a .env.
  const sources = readdirSync(folder).filter((file) => file.endsWith('.ts'))
  const code = sources.map(read).join('\n')
  const isApp = sources.includes('main.ts')
  const own = readJson<Manifest>(join(PACKAGE_ROOT, 'package.json'))?.dependencies ?? {}
  const isNeeded = (dependency: string): boolean =>
    code.includes(`from '${dependency}'`) || (isApp && dependency === 'tsx')
  return {
    folder,
    entries: [...sources, 'migrations'],
    scripts: isApp
      ? { start: 'node --import tsx main.ts', dev: 'tsx watch main.ts', generate: GENERATE }
      : served('--seed', 'seed.ts'),
    dependencies: Object.fromEntries(Object.entries(own).filter(([each]) => isNeeded(each))),
    readme: read('README.md').replaceAll(`npm run example ${name}`, 'npm install\nnpm start'),
  }
}

function served(...flags: string[]): Template['scripts'] {
  const start = ['typestate-records serve resources.ts', ...flags].join(' ')
  return {
    start,
    dev: `${start} --watch`,
    generate: GENERATE,
    sdk: 'typestate-records sdk resources.ts',
  }
}
