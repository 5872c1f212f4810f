import { spawn } from 'node:child_process'
import { once } from 'node:events'
import type { Account } from './account.ts'

export interface RunOptions {
  readonly account: Account | undefined
  /** The cluster to work on. */
  readonly directory?: string
  readonly input?: string
}

/** Runs one of PostgreSQL's programs to its end. Resolves to what went wrong, if anything did. */
export async function failureOf(
  program: string,
  args: readonly string[],
  { account, directory, input }: RunOptions,
): Promise<string | undefined> {
  // Not the whole environment: PG* variables would redirect the server, and secrets are not its.
  const { PATH, SystemRoot, COMSPEC } = process.env
  // The child enters the cluster while it is still root, and afterwards names it by a path that
  // skips its parents. So the data stays in DATA_DIR even below a directory of mode 0700.
  const PGDATA = directory && account ? '/proc/self/cwd' : directory

  try {
    const child = spawn(program, args, {
      ...account,
      cwd: directory,
      env: { PATH, SystemRoot, COMSPEC, PGDATA, LC_ALL: 'C' },
      stdio: ['pipe', 'ignore', 'pipe'],
      // A process group of its own: Ctrl-C is for the service, which must drain first.
      detached: process.platform !== 'win32',
      windowsHide: true,
    })
    let complaints = ''
    child.stderr.setEncoding('utf8').on('data', (text: string) => (complaints += text))
    // A program that ends without reading its input says why in its exit status.
    child.stdin.on('error', () => undefined).end(input)
    // On Windows the server inherits pg_ctl's pipes, so they outlive it.
    await once(child, process.platform === 'win32' ? 'exit' : 'close')
    if (child.exitCode === 0) return undefined
    return complaints.trim() || `${program} ended with ${child.exitCode ?? child.signalCode}`
  } catch (error) {
    return String(error)
  }
}
