import assert from 'node:assert/strict'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { start } from '../processes.js'
import { startTap } from '../wire/tap.js'
import { scriptFor } from './script.js'

/** Writes a workload's scripts and tries each once. Gives the function that measures them. */
export async function preparePgbench(program, name, examples, database, { directory, pool }) {
  const files = []
  for (const example of new Set(examples)) {
    const file = join(directory, `${name}-${files.length}.sql`)
    await writeFile(file, await scriptFor(example, database))
    await rehearse(program, file, example, database)
    files.push(`--file=${file}@${examples.filter((other) => other === example).length}`)
  }
  return async (seconds) => {
    const args = [...files, `--client=${pool}`, `--time=${Math.ceil(seconds)}`]
    const output = await pgbench(program, database.url, args, seconds)
    assert.doesNotMatch(output, /failed transactions: [1-9]/)
    return { rate: Number(/^tps = ([\d.]+)/m.exec(output)[1]) }
  }
}

/** A script that found no row would be fast and raise no error, so its row counts are compared. */
async function rehearse(program, file, example, database) {
  await using tap = await startTap(database.url)
  await pgbench(program, tap.url, [`--file=${file}`, '--transactions=1'], 1)
  const [actual, expected] = [tap.take(), example.trips].map((trips) =>
    trips.flatMap(({ tags }) => tags),
  )
  assert.deepEqual(
    actual.slice(-expected.length),
    expected,
    'pgbench did not do what our server did.',
  )
}

function pgbench(program, url, args, seconds) {
  const { port, username, password, pathname } = new URL(url)
  const env = {
    PGHOST: '127.0.0.1',
    PGPORT: port,
    PGUSER: username,
    PGPASSWORD: decodeURIComponent(password),
    PGDATABASE: pathname.slice(1),
    PGSSLMODE: 'disable',
    PGGSSENCMODE: 'disable',
  }
  const always = ['--no-vacuum', '--protocol=prepared', '--define=count=0']
  return start(program, [...always, ...args], { env }).output(seconds + 30)
}
