import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'

const WAIT_MS = 60_000
const running = new Set()

// An exit handler cannot wait, so whatever is left is not asked twice.
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')))

/** Starts a program with no settings but `env`, so that the caller's shell cannot tilt a result. */
export function start(program, args, { env, cwd, ipc }) {
  const child = spawn(program, args, {
    cwd,
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'pipe', 'pipe', ...(ipc ? ['ipc'] : [])],
  })
  running.add(child)
  let output = ''
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (bytes) => (output = (output + bytes).slice(-10_000)))
  }
  const ended = once(child, 'close').finally(() => running.delete(child))

  return {
    pid: child.pid,
    /** The first loopback URL that it prints. */
    async address() {
      const deadline = Date.now() + WAIT_MS
      while (running.has(child) && Date.now() < deadline) {
        const [url] = /\w+:\/\/127\.0\.0\.1:\d+(?=\s)/.exec(output) ?? []
        if (url) return url
        await sleep(20)
      }
      throw new Error(`${args.join(' ')} did not start:\n${output}`)
    },
    async ask(message) {
      child.send(message)
      const [answer] = await once(child, 'message', { signal: AbortSignal.timeout(WAIT_MS) })
      return answer
    },
    /** What it printed, once it has ended well. */
    async output(withinSeconds) {
      const [code] = await endWithin(withinSeconds * 1000)
      if (code !== 0) throw new Error(`${program} failed:\n${output}`)
      return output
    },
    async [Symbol.asyncDispose]() {
      child.kill()
      await endWithin(5000)
    },
  }

  function endWithin(ms) {
    const timer = setTimeout(() => child.kill('SIGKILL'), ms)
    return ended.finally(() => clearTimeout(timer))
  }
}

/** A process's CPU time and its highest resident memory so far. Only Linux tells them. */
export function usageOf(pid) {
  if (!existsSync(`/proc/${pid}/stat`)) return { cpuMs: NaN, peakMb: NaN }
  const read = (name) => readFileSync(`/proc/${pid}/${name}`, 'utf8')
  const [user, system] = read('stat').split(') ').at(-1).split(' ').slice(11, 13)
  const peakKib = /VmHWM:\s*(\d+)/.exec(read('status'))?.[1]
  // The kernel reports ticks of 10 ms.
  return { cpuMs: (Number(user) + Number(system)) * 10, peakMb: (peakKib * 1024) / 1e6 }
}
