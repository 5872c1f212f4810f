import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { expect } from 'vitest'
import { setupAccount } from '../../db/embedded/account.ts'
import { patiently } from './cluster.ts'
import { query } from './database.ts'

interface Launch {
  cwd: string
  env?: Record<string, string>
  /** Ready once it takes a query here. */
  url: string
}

/** Runs a server from a Debian package. They refuse root, so root runs them as `nobody`. */
export async function startDaemon(command: string[], { cwd, env, url }: Launch) {
  const child = spawn(command[0], command.slice(1), {
    ...(await setupAccount()),
    cwd,
    env: { PATH: `${process.env.PATH}:/usr/sbin`, ...env },
    stdio: ['ignore', 'ignore', 'pipe'],
  })
  await once(child, 'spawn').catch((cause) => {
    throw new Error(`Cannot run ${command[0]}. Install the packages that .ci/run lists.`, { cause })
  })
  let log = ''
  child.stderr.setEncoding('utf8').on('data', (text) => (log += text))
  const exited = once(child, 'close')
  const stop = async () => {
    child.kill('SIGINT')
    await exited
  }
  try {
    await expect.poll(() => query(url, 'select'), patiently).toHaveLength(1)
  } catch (cause) {
    await stop()
    throw new Error(`${command[0]} did not start: ${log}`, { cause })
  }
  return { stop, [Symbol.asyncDispose]: stop }
}
