import { WORKLOADS } from '../load/workloads.js'
import { figuresOf } from './figures.js'
import { table, verdict } from './markdown.js'

const THROUGHPUT = { get: 2, list: 1.7, create: 1, patch: 1 }
const READS = ['get', 'list']
const AT_TEN_TIMES_THE_ROWS = 0.8
const MOST_MB = 200

const BOUNDS = {
  '≥': (value, bound) => value >= bound,
  '>': (value, bound) => value > bound,
  '≤': (value, bound) => value <= bound,
  '<': (value, bound) => value < bound,
}

/** Every target that this run has the figures for. Ratios are judged in the base scenario. */
export function targetsTable({ scenarios, roundTrips }) {
  const [base, large] = ['base', 'large'].map((name) =>
    figuresOf(scenarios.find((scenario) => scenario.name === name) ?? { cells: [] }),
  )
  const rows = []
  let unmeasured = 0
  const target = (what, workload, value, relation, bound, unit = '×') => {
    if (!Number.isFinite(value)) return unmeasured++
    const measured = value.toFixed(unit === '×' ? 2 : 0) + unit
    const result = verdict(BOUNDS[relation](value, bound))
    rows.push([
      what,
      WORKLOADS[workload]?.label ?? 'all',
      `${relation} ${bound}${unit}`,
      measured,
      result,
    ])
  }

  const compared = Object.keys(THROUGHPUT)
  for (const name of compared) {
    target(
      'Throughput to the faster framework',
      name,
      base.ratio('ours', name),
      '≥',
      THROUGHPUT[name],
    )
  }
  for (const name of [...compared, 'mix']) {
    target("p99 to that framework's", name, base.ratio('ours', name, 'p99'), '≤', 1)
  }
  for (const name of READS) {
    target(
      'Throughput to the plain handler',
      name,
      base.of('ours', name) / base.of('fastify', name),
      '>',
      1,
    )
  }
  for (const name of compared) {
    target('Database round trips', name, roundTrips.ours[name], '≤', 1, '')
  }
  for (const name in WORKLOADS) {
    const kept = large.of('ours', name) / base.of('ours', name)
    target('Throughput kept at ten times the rows', name, kept, '≥', AT_TEN_TIMES_THE_ROWS)
  }
  const peaks = scenarios.map((scenario) => figuresOf(scenario).peakMb('ours'))
  target('Peak memory', undefined, Math.max(...peaks.filter(Number.isFinite)), '<', MOST_MB, ' MB')

  const text = table(['Target', 'Workload', 'Wanted', 'Measured', 'Result'], rows, 2)
  return unmeasured ? `${text}\n\nThis run has no figures for ${unmeasured} more.` : text
}
