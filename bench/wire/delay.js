import { fileURLToPath } from 'node:url'
import { connect, withParts } from '../data/postgres.js'
import { start } from '../processes.js'
import { median } from '../report/median.js'

const PROXY = fileURLToPath(new URL('delay-proxy.js', import.meta.url))
const FLOOD_CONNECTIONS = 80

/** The delaying proxy, in a process of its own so that the load generator cannot hold it up. */
export async function startDelay(url, delayMs) {
  const proxy = start(process.execPath, [PROXY, new URL(url).port, String(delayMs)], { ipc: true })
  const { port } = new URL(await proxy.address())
  const through = (direct) => withParts(direct, { port })
  // First, because it also warms the proxy up.
  const capacity = await tripsPerSecond(through(url))
  const addedMs = (await idleTripMs(through(url))) - (await idleTripMs(url))
  return { ...proxy, through, calibration: { addedMs, capacity } }
}

async function idleTripMs(url) {
  await using query = await connect(url)
  const times = []
  while (times.length < 200) {
    const started = performance.now()
    await query('select 1')
    times.push(performance.now() - started)
  }
  return median(times)
}

/** A floor for what the proxy can carry: this process and PostgreSQL share the cores with it. */
async function tripsPerSecond(url) {
  await using stack = new AsyncDisposableStack()
  const queries = []
  while (queries.length < FLOOD_CONNECTIONS) queries.push(stack.use(await connect(url)))
  const flood = async () => {
    const started = performance.now()
    let trips = 0
    const keepAsking = async (query) => {
      for (; performance.now() - started < 1000; trips++) await query('')
    }
    await Promise.all(queries.map(keepAsking))
    return (trips * 1000) / (performance.now() - started)
  }
  return Math.max(await flood(), await flood())
}
