import { readFileSync } from 'node:fs'
import { availableParallelism, cpus, totalmem } from 'node:os'
import { join } from 'node:path'
import { KINDS, takesPart } from './contenders.js'
import { createDataset } from './data/dataset.js'
import { startPostgres } from './data/postgres.js'
import { SCENARIOS } from './options.js'
import { findPgbench } from './pgbench/find.js'
import { whole } from './report/markdown.js'
import { runScenario } from './scenario.js'
import { peers as PEERS } from './servers/peers.js'
import { observe } from './wire/observe.js'

/** A whole run, as plain data. */
export async function measure(options) {
  const started = new Date()
  const notes = []
  const wantsPgbench = options.servers.includes('pgbench')
  const pgbench = wantsPgbench ? findPgbench() : undefined
  if (wantsPgbench && !pgbench) {
    notes.push('pgbench was skipped: put version 14 or later on PATH, or name it in PGBENCH.')
  }
  const peers = options.servers.filter((server) => server in PEERS)
  const withTasks = options.workloads.includes('transition')

  await using postgres = await startPostgres(join(options.directory, 'data'))
  const scenarios = []
  let observed, indexes
  for (const [scale, names] of Map.groupBy(options.scenarios, (name) => SCENARIOS[name].scale)) {
    const rows = options.rows * scale
    console.error(`Seeding ${whole(rows)} rows...`)
    await using dataset = await createDataset(postgres, { ...options, rows, peers, withTasks })
    indexes ??= mapValues(dataset.databases, (database) => database.indexes)
    observed ??= await observeAll(dataset, options)
    for (const name of names) {
      scenarios.push(await runScenario(name, dataset, { observed, pgbench }, options))
    }
  }

  const { rounds, seconds, warmup, connections, pool } = options
  return {
    started,
    minutes: (Date.now() - started) / 60_000,
    method: { rounds, seconds, warmup, connections, pool },
    machine: {
      cpu: cpus()[0]?.model,
      cores: availableParallelism(),
      memoryGib: totalmem() / 2 ** 30,
    },
    versions: { ...pinnedVersions(), node: process.versions.node, pgbench: pgbench?.version },
    postgres: postgres.settings,
    indexes,
    roundTrips: mapValues(observed, (seen) => mapValues(seen, ({ roundTrips }) => roundTrips)),
    scenarios,
    notes: [...notes, ...failuresIn(observed)],
  }
}

async function observeAll({ databases }, options) {
  console.error('Counting round trips...')
  const observed = {}
  for (const [server, database] of Object.entries(databases)) {
    const workloads = options.workloads.filter((workload) => takesPart(server, workload))
    observed[server] = await observe(KINDS[server], database, workloads, options)
  }
  return observed
}

function failuresIn(observed) {
  return Object.entries(observed).flatMap(([server, seen]) =>
    Object.entries(seen).flatMap(([workload, { failure }]) =>
      failure ? `No round trips for ${server}, ${workload}: ${failure}` : [],
    ),
  )
}

function pinnedVersions() {
  return JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8')).dependencies
}

function mapValues(object, change) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]))
}
