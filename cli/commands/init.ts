import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, join, resolve } from 'node:path'
import type { Command } from 'commander'
import { SetupError } from '../../src/setup-error.ts'
import { type Manifest, PACKAGE, ownSource, readJson } from '../installation.ts'
import { STARTER, type Template, exampleNamed } from '../templates.ts'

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
  program
    .command('init <dir>')
    .description('write a small working project')
    .option('--example <name>', 'start from a whole app: conduit, expenses or store')
    .action((dir: string, { example }: { example?: string }) =>
      init(dir, example === undefined ? STARTER : exampleNamed(example)),
    )
}

/** Adds to what the folder holds, and replaces none of it. */
function init(dir: string, template: Template): void {
  const at = (name: string): string => join(dir, name)
  const taken = template.entries.map(at).find(existsSync)
  if (taken) throw new SetupError(`${taken} already exists. Choose another folder.`)
  const manifest: Manifest = readJson<Manifest>(at('package.json')) ?? {
    name: basename(resolve(dir))
      .toLowerCase()
      .replace(/[^\w.-]+/g, '-'),
    private: true,
  }
  const { scripts, dependencies, devDependencies } = manifest
  const source = dependencies?.[PACKAGE] ?? devDependencies?.[PACKAGE] ?? ownSource(dir)

  for (const entry of template.entries)
    cpSync(join(template.folder, entry), at(entry), { recursive: true })
  if (template.readme && !existsSync(at('README.md')))
    writeFileSync(at('README.md'), template.readme)
  writeJson(at('package.json'), {
    // In a folder with code of its own, the module system is not ours to change.
    ...(!scripts && { type: 'module' }),
    ...manifest,
    scripts: { ...template.scripts, ...scripts },
    dependencies: { [PACKAGE]: source, ...template.dependencies, ...dependencies },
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
  const steps = nextSteps(dir, source).map((step) => `\n  ${step}`)
  console.log(`Wrote ${at('resources.ts')} and its first migration. Next:\n${steps.join('')}`)
}

/** In the words of the package manager that ran this command. */
function nextSteps(dir: string, source: string | undefined): string[] {
  const [manager = 'npm'] = /^(pnpm|yarn|bun)\b/.exec(process.env.npm_config_user_agent ?? '') ?? []
  const install = source ? 'install' : `add <the tarball or git URL of ${PACKAGE}>`
  return [`cd ${dir}`, `${manager} ${install}`, `${manager} run dev`]
}

function writeJson(path: string, value: unknown): void {
  writeFileSync(path, `${JSON.stringify(value, null, 2)}\n`)
}
