// A contender is one server on one workload: its database, and a `run(seconds, seed)` that measures.
import { reset } from './data/reset.js'
import { drive } from './load/drive.js'
import { requestsFor } from './load/requests.js'
import { WORKLOADS } from './load/workloads.js'
import { preparePgbench } from './pgbench/run.js'
import { usageOf } from './processes.js'
import { ours } from './servers/ours.js'
import { peers } from './servers/peers.js'

export const KINDS = { ours, ...peers }

export const takesPart = (server, workload) => server === 'ours' || !WORKLOADS[workload].oursAlone

/** Starts a server, once for each pool size that its workloads need. `stack` stops it. */
export async function serverContenders(stack, server, database, delay, options) {
  const kind = KINDS[server]
  const url = delay?.through(database.url) ?? database.url
  const instances = new Map()
  const contenders = []
  for (const workload of options.workloads.filter((name) => takesPart(server, name))) {
    const pool = kind.poolFor(WORKLOADS[workload], options.pool)
    if (!instances.has(pool)) {
      const instance = stack.use(kind.start({ ...options, url, pool }))
      instances.set(pool, { instance, address: await instance.address() })
    }
    const { instance, address } = instances.get(pool)
    const watched = { server: instance.pid, ...(delay && { proxy: delay.pid }) }
    const run = async (seconds, seed) => {
      const next = requestsFor(WORKLOADS[workload], kind, database, seed)
      await delay?.ask('restart the mean')
      const figures = await drive(address, next, { ...options, seconds, watched })
      return { ...figures, peakMb: usageOf(instance.pid).peakMb, ...(await delay?.ask('mean')) }
    }
    contenders.push({ server, workload, database, instance, run })
  }
  return contenders
}

/** pgbench, on our database and on the statements that our server was seen to send. */
export async function pgbenchContenders(program, database, observed, options) {
  const contenders = []
  for (const workload of options.workloads.filter((name) => takesPart('pgbench', name))) {
    const { examples, failure } = observed[workload]
    const prepare = async () => {
      if (failure) throw new Error(`There are no statements to run: ${failure}`)
      return preparePgbench(program, workload, examples, database, options)
    }
    const run = await prepare().catch((error) => () => Promise.reject(error))
    const contender = { server: 'pgbench', workload, database, run }
    await tidy(contender)
    contenders.push(contender)
  }
  return contenders
}

export async function tidy({ workload, database }) {
  const { writes } = WORKLOADS[workload]
  if (writes) await reset(database, writes)
}
