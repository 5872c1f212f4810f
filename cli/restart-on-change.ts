import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { basename, resolve } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { watch } from 'chokidar'
import { stopSignal } from './stopping.ts'

const WATCHED = /(\.([cm]?[jt]sx?|json|sql)|^\.env)$/

/**
 * Runs this same command without `--watch`, and again after each change. A start that fails, on a
 * syntax error or a definition with no migration yet, waits for the next change.
 */
export async function watchAndServe(folders: readonly string[], dataDir: string): Promise<void> {
  const stopped = stopSignal().then(() => undefined)
  const ignored = (path: string): boolean =>
    path === resolve(dataDir) || /^(node_modules|\.git)$/.test(basename(path))
  const watcher = watch(
    folders.map((folder) => resolve(folder)),
    { ignored, ignoreInitial: true },
  )
  let notice: (path: string) => void = () => {}
  watcher.on('all', (_event, path) => WATCHED.test(basename(path)) && notice(path))
  await once(watcher, 'ready')

  for (;;) {
    const changed = new Promise<string>((resolve) => (notice = resolve))
    const args = process.argv.slice(1).filter((arg) => arg !== '--watch')
    const child = spawn(process.execPath, [...process.execArgv, ...args], { stdio: 'inherit' })
    const path = await Promise.race([changed, stopped])
    await end(child)
    if (path === undefined) return watcher.close()
    console.error(`${basename(path)} changed. Restarting.`)
    await setTimeout(100) // A save or a generated migration is often several writes.
  }
}

async function end(child: ChildProcess): Promise<void> {
  if (child.exitCode === null && child.kill()) await once(child, 'exit')
}
