import { USERS } from '../data/rows.js'
import { WORKLOADS } from '../load/workloads.js'
import { SERVERS } from '../options.js'
import { figuresOf } from './figures.js'
import { table, whole } from './markdown.js'
import { targetsTable } from './targets.js'

/** A run as Markdown. */
export function report(run) {
  const notes = notesOf(run)
  return [
    methodOf(run),
    ...run.scenarios.flatMap((scenario) => scenarioSection(scenario, run)),
    '## Database round trips per request',
    grid(Object.keys(run.roundTrips), Object.keys(run.roundTrips.ours), (server, workload) =>
      shown(run.roundTrips[server][workload], (trips) => String(+trips.toFixed(2))),
    ),
    '## Targets',
    targetsTable(run),
    ...(notes.length ? ['## Notes', notes.map((note) => `- ${note}`).join('\n')] : []),
  ].join('\n\n')
}

function methodOf({ method, machine, versions, postgres, minutes }) {
  return [
    `${machine.cores} cores (${machine.cpu}) and ${whole(machine.memoryGib)} GiB, shared by the load, the server and the database.`,
    `Node ${versions.node}, Platformatic DB ${versions['@platformatic/db']}, Feathers ${versions['@feathersjs/feathers']}, Fastify ${versions.fastify}.`,
    `PostgreSQL ${postgres.server_version}: fsync ${postgres.fsync}, synchronous_commit ${postgres.synchronous_commit}, shared_buffers ${postgres.shared_buffers}.`,
    `${USERS} users, ${method.connections} HTTP connections, ${method.pool} database connections.`,
    `Medians of ${method.rounds} × ${method.seconds} s, interleaved, after ${method.warmup} s of warm-up per process. The run took ${minutes.toFixed(1)} min.`,
  ].join('\n')
}

function scenarioSection(scenario, run) {
  const { servers, workloads, cellOf, all, of, ratio, peakMb } = figuresOf(scenario)
  const http = servers.filter((server) => server !== 'pgbench')
  const throughput = (server, workload) => {
    if (cellOf(server, workload)?.failure) return 'void'
    const times = shown(ratio(server, workload), (value) => ` (${value.toFixed(2)}×)`)
    return shown(of(server, workload), (rate) => whole(rate) + times)
  }
  const spread = (server, workload) => {
    const rates = all(server, workload, 'rate')
    const share = (Math.max(...rates) - Math.min(...rates)) / of(server, workload)
    return shown(share, (value) => `${whole(value * 100)}%`)
  }
  const p99 = (server, workload) => shown(of(server, workload, 'p99'), (ms) => ms.toFixed(1))
  const cpu = (server, workload) =>
    shown(
      of(server, workload, 'serverCpuUs'),
      (us) => `${whole(us)} + ${whole(of(server, workload, 'generatorCpuUs'))}`,
    )
  const delayed = scenario.delayMs ? `, ${scenario.delayMs} ms from the database` : ''
  return [
    `## ${whole(scenario.rows)} rows${delayed}`,
    ...(scenario.proxy ? [proxyFacts(scenario, run)] : []),
    'Requests a second, and the ratio to the faster framework:',
    grid(servers, workloads, throughput),
    'p99 in ms, and peak resident memory:',
    grid(http, workloads, p99, { 'Peak MB': (server) => shown(peakMb(server), whole) }),
    'µs of CPU per request, in the server + in the load generator:',
    grid(http, workloads, cpu),
    ...(run.method.rounds > 1
      ? [
          'Noise, as the fastest round less the slowest, over the median:',
          grid(servers, workloads, spread),
        ]
      : []),
  ]
}

/** What the delay really was, and whether the proxy had room to spare. */
function proxyFacts(scenario, { roundTrips }) {
  const { of } = figuresOf(scenario)
  const over = (figure) =>
    scenario.cells.map(({ server, workload }) => figure(server, workload)).filter(Number.isFinite)
  const held = over((...cell) => of(...cell, 'heldMs'))
  const trips = Math.max(
    ...over((server, workload) => of(server, workload) * roundTrips[server][workload]),
  )
  const busy = Math.max(...over((...cell) => (of(...cell, 'proxyCpuUs') * of(...cell)) / 10_000))
  const { addedMs, capacity } = scenario.proxy
  return [
    `The proxy added ${addedMs.toFixed(2)} ms to a round trip when idle.`,
    `Under load it held a message for a mean of ${Math.min(...held).toFixed(2)} to ${Math.max(...held).toFixed(2)} ms, by server and workload.`,
    `It carried ${whole(capacity)} empty round trips a second when flooded; the busiest workload made ${whole(trips)}.`,
    ...(Number.isFinite(busy) ? [`It used at most ${whole(busy)}% of a core.`] : []),
    ...(trips > capacity / 2
      ? ['**That is over half of what it carried: it may be the limit.**']
      : []),
  ].join('\n')
}

function notesOf({ notes, scenarios, indexes }) {
  const { ours, ...peers } = indexes
  const [theirs = ours] = Object.values(peers)
  const unequal = `Unequal indexes: ${ours.length} on our bookmarks, ${theirs.length} on the peers'. Extend bench/data/peer-schema.js.`
  return [
    ...(theirs.length === ours.length ? [] : [unequal]),
    ...notes,
    ...scenarios.flatMap(({ name, cells, notes }) => [
      ...cells.flatMap(({ server, workload, failure }) =>
        failure ? `Void: ${name}, ${workload}, ${server}. ${failure}` : [],
      ),
      ...notes,
    ]),
  ].map((note) => note.replace(/\s+/g, ' '))
}

/** Servers by workloads, and then any `extra` columns. */
function grid(servers, workloads, cell, extra = {}) {
  return table(
    ['Server', ...workloads.map((name) => WORKLOADS[name].label), ...Object.keys(extra)],
    servers.map((server) => [
      SERVERS[server],
      ...workloads.map((workload) => cell(server, workload)),
      ...Object.values(extra).map((column) => column(server)),
    ]),
  )
}

function shown(value, format) {
  return Number.isFinite(value) ? format(value) : ''
}
