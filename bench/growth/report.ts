import type { Case } from './case.ts'
import type { Measurement } from './measure.ts'

const MOST_GROWTH = 12
const REFUSAL_MS = 1000
const NEIGHBOUR_MS = 100
/** A smaller rise says more of when the collector ran than of the input. */
const LEAST_RISE_MB = 16

export const HEADER = [
  '| Input | Size | ms | ms at 10× | Time | Memory | Neighbour ms | Refused at 10× | Aim |',
  '| --- | --: | --: | --: | --: | --: | --: | --- | --- |',
].join('\n')

export interface Row {
  readonly text: string
  readonly met: boolean
}

export function rowOf({ name, size }: Case, [small, large]: [Measurement, Measurement]): Row {
  const time = large.ms / small.ms
  const memory = Math.max(large.riseMb, LEAST_RISE_MB) / Math.max(small.riseMb, LEAST_RISE_MB)
  const neighbourMs = Math.max(small.neighbourMs, large.neighbourMs)
  const refusals = large.outcomes.filter(({ detail }) => detail)
  const isRefused = refusals.length === large.outcomes.length && large.ms <= REFUSAL_MS
  const met =
    (isRefused || (time <= MOST_GROWTH && memory <= MOST_GROWTH)) &&
    neighbourMs < NEIGHBOUR_MS &&
    [...small.outcomes, ...large.outcomes].every(({ status }) => status !== 500)
  const statuses = [...new Set(refusals.map(({ status }) => status))].sort().join(', ')
  const share = Math.round((100 * refusals.length) / large.outcomes.length)
  const cells = [
    name,
    ...[size, small.ms, large.ms].map((figure) => Math.round(figure).toLocaleString('en')),
    ...[time, memory].map((ratio) => `${ratio.toFixed(1)}×`),
    Math.round(neighbourMs),
    statuses && `${share}%: ${statuses}`,
    met ? 'met' : 'missed',
  ]
  return { text: `| ${cells.join(' | ')} |`, met }
}

export function failedRow({ name }: Case, error: unknown): Row {
  return { text: `| ${name} | | | | | | | ${String(error)} | missed |`, met: false }
}
