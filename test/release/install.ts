import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { run } from '../support/process.ts'

/** Installs a built checkout in the folder `cwd`, as npm would, with no registry. */
export function install(checkout: string, cwd: string) {
  const modules = join(cwd, 'node_modules')
  const installed = join(modules, 'typestate-records')
  mkdirSync(installed, { recursive: true })
  // A copy, since through a link the compiler would name its types by a relative path.
  for (const name of ['package.json', 'dist', 'migrations', 'starter'])
    cpSync(join(checkout, name), join(installed, name), { recursive: true })
  for (const name of readdirSync(join(checkout, 'node_modules')))
    symlinkSync(join(checkout, 'node_modules', name), join(modules, name))

  const main = join(installed, 'dist/cli/main.js')
  return {
    cwd,
    main,
    installed,
    /** What the command prints. A failure is thrown. */
    async command(args: string[], env?: Record<string, string>) {
      const { code, stdout, stderr } = await run(args, { cwd, main, env })
      if (code !== 0) throw new Error(`${args.join(' ')}: ${stdout}${stderr}`)
      return stdout
    },
    /** The same for a script. */
    async node(args: string[], env?: Record<string, string>) {
      const options = { cwd, env: { PATH: process.env.PATH, ...env } }
      return promisify(execFile)(process.execPath, args, options).then(
        ({ stdout }) => stdout,
        ({ stdout, stderr }) => Promise.reject(new Error(`${args.join(' ')}: ${stdout}${stderr}`)),
      )
    },
  }
}

export type Installation = ReturnType<typeof install>
