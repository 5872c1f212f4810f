// A signal ends Node without running its exit handlers. A library cannot listen for one without
// changing what the app's own listeners do, so a shell waits for this process's end of a pipe to
// close, which it does however the process ends.

import { spawn } from 'node:child_process'

export interface Tether {
  /** Names the server to stop should this process end, or none. */
  hold(pid: number | undefined): void
  release(): void
}

const WATCH = 'while read -r line; do pid=$line; done; [ -z "$pid" ] || kill -INT "$pid"'

/** None on Windows, where the server shares the console, and so hears Ctrl-C itself. */
export function tether(): Tether | undefined {
  if (process.platform === 'win32') return undefined
  const watcher = spawn('/bin/sh', ['-c', WATCH], {
    cwd: '/',
    env: {},
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true, // Out of reach of the Ctrl-C that it is there for.
  })
  // Without the watcher, a server that is left behind is still taken over by the next start.
  watcher.on('error', () => {}).unref()
  watcher.stdin.on('error', () => {})
  return {
    hold: (pid) => void watcher.stdin.write(`${pid ?? ''}\n`),
    release: () => void watcher.stdin.end('\n'),
  }
}
