import { reset } from '../data/reset.js'
import { openClient } from '../load/client.js'
import { requestsFor } from '../load/requests.js'
import { WORKLOADS } from '../load/workloads.js'
import { median } from '../report/median.js'
import { startTap } from './tap.js'

const SAMPLES = 5

/**
 * The untimed pass: requests go one at a time to a server that reaches PostgreSQL through the tap,
 * and every body is verified. Gives, per workload, its round trips and an example of each step.
 */
export async function observe(kind, database, workloads, options) {
  await using tap = await startTap(database.url)
  await using server = kind.start({ ...options, url: tap.url })
  await using client = openClient(await server.address())
  const observed = {}
  for (const name of workloads) {
    const workload = WORKLOADS[name]
    const next = requestsFor(workload, kind, database, 0)
    observed[name] = await watch(client, tap, workload, next, kind.routes).catch((error) => ({
      failure: error.message,
    }))
    if (workload.writes) await reset(database, workload.writes)
  }
  return observed
}

async function watch(client, tap, { cycle }, next, routes) {
  const seen = new Map(cycle.map((step) => [step, []]))
  for (let count = 0; count < SAMPLES * cycle.length; count++) {
    const request = next()
    // Each user is new, where under load its token would have been seen a moment ago.
    const { authorization } = request.http.headers
    await client.send({ http: { method: 'GET', path: routes.list, headers: { authorization } } })
    tap.take()
    await client.send(request, true)
    seen.get(request.step).push({ pick: request.pick, trips: tap.take() })
  }
  // The usual case of each step, since the odd request also opens a connection or meets a timer.
  const examples = cycle.map((step) => {
    const all = seen.get(step)
    const usual = median(all.map(({ trips }) => trips.length))
    return all.findLast(({ trips }) => trips.length === Math.ceil(usual)) ?? all.at(-1)
  })
  const total = examples.reduce((sum, { trips }) => sum + trips.length, 0)
  return { roundTrips: total / cycle.length, examples }
}
