import { setTimeout as sleep } from 'node:timers/promises'
import { usageOf } from '../processes.js'
import { openClient } from './client.js'

// Not measured: connections open, and caches refill after the other servers' turns.
const LEAD_IN_MS = 400
// A prime, so that the sample falls on every user and every step of a mix.
const VERIFY_EVERY = 101

/**
 * Keeps `connections` requests in flight, and measures `seconds` of it. The first bad answer ends
 * the run and is thrown. `watched` names the processes whose CPU time is wanted.
 */
export async function drive(address, next, { connections, seconds, watched = {} }) {
  const latencies = []
  const halt = new AbortController()
  let measuring = false
  let sent = 0

  const keepSending = async () => {
    await using client = openClient(address)
    while (!halt.signal.aborted) {
      const request = next()
      const started = performance.now()
      await client.send(request, sent++ % VERIFY_EVERY === 0)
      if (measuring) latencies.push(performance.now() - started)
    }
  }
  const failures = []
  const senders = Array.from({ length: connections }, () =>
    keepSending().catch((error) => {
      failures.push(error)
      halt.abort()
    }),
  )
  // Only a failure cuts a wait short, and that is thrown below.
  const wait = (ms) => sleep(ms, undefined, { signal: halt.signal }).catch(() => {})
  const pids = Object.entries({ ...watched, generator: process.pid })
  const snapshot = () => ({ at: performance.now(), cpu: pids.map(([, pid]) => usageOf(pid).cpuMs) })

  await wait(LEAD_IN_MS)
  const before = snapshot()
  measuring = true
  await wait(seconds * 1000)
  const after = snapshot()
  const requests = latencies.length
  halt.abort()
  // Answers still on their way count towards latency, or a stall at the end would go unseen.
  await Promise.all(senders)
  if (failures.length) throw failures[0]
  if (!requests) throw new Error('No request was answered in the measured time.')

  const sorted = Float64Array.from(latencies).sort()
  const percentile = (share) => sorted[Math.ceil(sorted.length * share) - 1]
  const cpuUs = (at) => ((after.cpu[at] - before.cpu[at]) * 1000) / requests
  return {
    requests,
    rate: (requests * 1000) / (after.at - before.at),
    p50: percentile(0.5),
    p99: percentile(0.99),
    ...Object.fromEntries(pids.map(([name], at) => [`${name}CpuUs`, cpuUs(at)])),
  }
}
