import { median } from './median.js'

const FRAMEWORKS = ['platformatic', 'feathers']

/** Looks up a scenario's medians. What was not run, or is void, is NaN. */
export function figuresOf({ cells }) {
  const cellOf = (server, workload) =>
    cells.find((cell) => cell.server === server && cell.workload === workload)
  const all = (server, workload, figure) => {
    const cell = cellOf(server, workload)
    return cell && !cell.failure ? cell.rounds.map((round) => round[figure] ?? NaN) : [NaN]
  }
  const of = (server, workload, figure = 'rate') => median(all(server, workload, figure))
  const servers = [...new Set(cells.map(({ server }) => server))]
  const workloads = [...new Set(cells.map(({ workload }) => workload))]
  /** None if one of them is void, since that one may have been the faster. */
  const fasterFramework = (workload) => {
    const ran = FRAMEWORKS.filter((server) => cellOf(server, workload))
    const best = Math.max(...ran.map((server) => of(server, workload)))
    return ran.find((server) => of(server, workload) === best)
  }
  return {
    servers,
    workloads,
    cellOf,
    all,
    of,
    fasterFramework,
    ratio: (server, workload, figure) =>
      of(server, workload, figure) / of(fasterFramework(workload), workload, figure),
    peakMb: (server) => {
      const peaks = workloads.flatMap((name) => all(server, name, 'peakMb')).filter(Number.isFinite)
      return peaks.length ? Math.max(...peaks) : NaN
    },
  }
}
