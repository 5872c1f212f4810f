import { fileURLToPath } from 'node:url'
import { start, usageOf } from '../processes.js'

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))
const MODULE = fileURLToPath(new URL('resources.ts', import.meta.url))
const FLAGS = ['--max-old-space-size=256', '--max-semi-space-size=16']

export interface Place {
  readonly cwd: string
  /** The file that exports the resources. */
  readonly module?: string
  readonly env: Readonly<Record<string, string>>
}

export interface Instance extends AsyncDisposable {
  readonly address: string
  readonly pid: number
  readonly peakMb: () => number
}

export async function generateMigrations({ cwd, env, module = MODULE }: Place): Promise<void> {
  const args = [MAIN, 'migrate', 'generate', module]
  await start(process.execPath, args, { cwd, env, ipc: false }).output(60)
}

export async function startInstance({ cwd, env, module = MODULE }: Place): Promise<Instance> {
  const args = [...FLAGS, MAIN, 'serve', module]
  const service = start(process.execPath, args, { cwd, env, ipc: false })
  return {
    address: await service.address(),
    pid: Number(service.pid),
    peakMb: () => usageOf(service.pid).peakMb,
    [Symbol.asyncDispose]: () => service[Symbol.asyncDispose](),
  }
}
