// What the library's types cost a user's compiler, as the number of resources grows.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { table, verdict, whole } from './report/markdown.js'
import { median } from './report/median.js'
import { check, writeProject } from './types/check.js'
import { sources } from './types/sources.js'

const COUNTS = [5, 10, 25, 50]
const RUNS = 3
const MOST_SECONDS = 5
// Linear: the last resources cost what the first ones did, give or take a fifth.
const MOST_GROWTH = 1.2

const { values } = parseArgs({ options: { keep: { type: 'boolean' } } })
const directory = mkdtempSync(join(tmpdir(), 'records-types-'))
try {
  console.log(report(measure()))
} finally {
  if (values.keep) console.error(`The generated projects are in ${directory}.`)
  else rmSync(directory, { recursive: true })
}

function measure() {
  const project = (count) => join(directory, String(count))
  for (const count of COUNTS) writeProject(project(count), sources(count))
  // Interleaved, so that a busy moment does not fall on one size alone.
  const rounds = Array.from({ length: RUNS }, () => COUNTS.map((count) => check(project(count))))
  return COUNTS.map((count, at) => {
    const of = (figure) => median(rounds.map((round) => round[at][figure]))
    const [seconds, checking, instantiations] = ['seconds', 'checking', 'instantiations'].map(of)
    return { count, seconds, checking, instantiations }
  })
}

function report(sizes) {
  const perAdded = (figure, at) =>
    (sizes[at][figure] - sizes[at - 1][figure]) / (sizes[at].count - sizes[at - 1].count)
  const rows = sizes.map(({ count, seconds, checking, instantiations }, at) => [
    count,
    seconds.toFixed(2),
    checking.toFixed(2),
    whole(instantiations),
    at ? whole(perAdded('seconds', at) * 1000) : '',
    at ? whole(perAdded('instantiations', at)) : '',
  ])
  const { count, seconds } = sizes.at(-1)
  // Judged by instantiations, which are the same on every run and every machine.
  const growth = perAdded('instantiations', sizes.length - 1) / perAdded('instantiations', 1)
  const added = ['ms per added', 'Instantiations per added']
  return [
    `Resources of 20 fields, 6 states and 5 actions. Median of ${RUNS} cold runs of tsc.`,
    table(['Resources', 'Total s', 'Checking s', 'Instantiations', ...added], rows, 0),
    table(
      ['Target', 'Measured', 'Result'],
      [
        [
          `${count} resources under ${MOST_SECONDS} s`,
          `${seconds.toFixed(2)} s`,
          verdict(seconds < MOST_SECONDS),
        ],
        [
          `Linear: a late resource costs at most ${MOST_GROWTH}× an early one`,
          `${growth.toFixed(2)}×`,
          verdict(growth <= MOST_GROWTH),
        ],
      ],
    ),
  ].join('\n\n')
}
