// Tables go to standard output and progress to standard error, so the report can be piped.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { measure } from './measure.js'
import { readOptions } from './options.js'
import { chart } from './report/chart.js'
import { report } from './report/report.js'

const RESULTS = join(import.meta.dirname, 'results')

const options = readOptions()
// Exit handlers stop PostgreSQL and the servers, and a signal's default action would skip them.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(130))

const run = JSON.parse(readFileSync(options.from ?? (await measureToFile()), 'utf8'))
console.log(report(run))
if (options.chart) write(options.chart, chart(run))
if (run.scenarios.some(({ cells }) => cells.some(({ failure }) => failure))) process.exitCode = 1

async function measureToFile() {
  const run = await measure({
    ...options,
    directory: process.env.BENCH_DIRECTORY,
    results: RESULTS,
  })
  const file = join(RESULTS, `${run.started.toISOString().slice(0, 19).replaceAll(':', '')}.json`)
  write(file, JSON.stringify(run, null, 2))
  return file
}

function write(file, text) {
  mkdirSync(dirname(file), { recursive: true })
  writeFileSync(file, text)
  console.error(`Wrote ${relative('.', file)}`)
}
