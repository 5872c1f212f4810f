import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))

interface Launch {
  cwd: string
  env?: Record<string, string>
  /** The command's entry point. The default is this checkout's build. */
  main?: string
}

/** Runs the built command, in an environment that holds none of the developer's settings. */
export function launch(
  args: string[],
  { cwd, env, main = join(ROOT, 'dist/cli/main.js') }: Launch,
) {
  const { PATH, HOME } = process.env
  const child = spawn(process.execPath, [main, ...args], {
    cwd,
    env: { PATH, HOME, PORT: '0', ...env },
  })
  const output = { stdout: '', stderr: '' }
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text))
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text))
  const exited = once(child, 'close').then(([code]) => ({ code, ...output }))
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal)
    return exited
  }
  return { child, output, exited, stop }
}

export function run(args: string[], options: Launch) {
  return launch(args, options).exited
}

/** Starts `serve`, and waits until it says where it is. */
export async function serve(options: Launch, ...args: string[]) {
  const { child, output, exited, stop } = launch(['serve', ...args], options)
  const address = await new Promise<string>((resolve, reject) => {
    child.stdout.on('data', () => {
      const [, found] = /ready at (\S+)[^]*curl/.exec(output.stdout) ?? []
      if (found) resolve(found)
    })
    exited.then(({ stderr }) => reject(new Error(`The service did not start: ${stderr}`)))
  })
  return {
    address,
    pid: child.pid,
    output,
    exited,
    stop,
    [Symbol.asyncDispose]: async () => void (await stop()),
  }
}

export async function scratch() {
  const path = await mkdtemp(join(tmpdir(), 'typestate-test-'))
  return { path, [Symbol.asyncDispose]: () => rm(path, { recursive: true, force: true }) }
}
