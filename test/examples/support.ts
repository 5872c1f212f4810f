import { join } from 'node:path'
import { ROOT, launch } from '../support/process.ts'

export const SCRIPT = join(ROOT, 'scripts/example.js')

/** Starts a seeded example as `npm run example` does, and reads the variables that it prints. */
export async function startExample(name: string, env: Record<string, string>, cwd = ROOT) {
  const { child, output, exited, stop } = launch([name], { cwd, env, main: SCRIPT })
  await new Promise((resolve, reject) => {
    child.stdout.on('data', () => /^curl .*\n/m.test(output.stdout) && resolve(undefined))
    exited.then(({ stderr }) => reject(new Error(`The example did not start: ${stderr}`)))
  })
  const lines = Array.from(output.stdout.matchAll(/^(\w+)=(.*)$/gm), (found) => found.slice(1))
  const printed = Object.fromEntries(lines)
  const address = new URL(printed.API).origin
  return { printed, address, stop, [Symbol.asyncDispose]: async () => void (await stop()) }
}
