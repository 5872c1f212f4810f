import { execFile } from 'node:child_process'
import { promisify } from 'node:util'

/** Runs a script as a user would: without this checkout's tools on the PATH, or its npm settings. */
export async function sh(cwd: string, script: string, more = {}) {
  const PATH = process.env.PATH.split(':')
    .filter((entry) => !entry.includes('node_modules'))
    .join(':')
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(npm_|NODE_ENV$|NODE_PATH$|DATABASE_URL$)/.test(name),
  )
  const env = { ...Object.fromEntries(inherited), PATH, ...more }
  const { stdout } = await promisify(execFile)('bash', ['-euc', script], { cwd, env }).catch(
    (error) => {
      throw new Error(`${error.message}\n${error.stdout}`)
    },
  )
  return stdout
}
