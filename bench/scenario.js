import { join, relative } from 'node:path'
import { pgbenchContenders, serverContenders } from './contenders.js'
import { drift } from './data/reset.js'
import { SCENARIOS } from './options.js'
import { profile, runRounds } from './rounds.js'
import { startDelay } from './wire/delay.js'

/** Starts every chosen server afresh on a dataset, and measures it. */
export async function runScenario(name, { databases, rows }, { observed, pgbench }, options) {
  const { delayMs, pgbench: wantsPgbench } = SCENARIOS[name]
  await using stack = new AsyncDisposableStack()
  const delay = delayMs ? stack.use(await startDelay(databases.ours.url, delayMs)) : undefined

  const contenders = []
  for (const server of options.servers.filter((server) => server !== 'pgbench')) {
    contenders.push(...(await serverContenders(stack, server, databases[server], delay, options)))
  }
  if (pgbench && wantsPgbench) {
    const { program } = pgbench
    contenders.push(...(await pgbenchContenders(program, databases.ours, observed.ours, options)))
  }
  const cells = await runRounds(name, contenders, options)

  const notes = []
  for (const [at, contender] of contenders.entries()) {
    if (!options.profile || contender.server !== 'ours' || cells[at].failure) continue
    const file = join(options.results, `${name}-${contender.workload}.cpuprofile`)
    await profile(contender, file, options)
    notes.push(`CPU profile: ${relative('.', file)}`)
  }
  for (const [server, database] of Object.entries(databases)) {
    for (const change of await drift(database)) {
      notes.push(`Unequal data for ${server}: ${change}. Extend bench/data/reset.js.`)
    }
  }
  return { name, rows, delayMs, proxy: delay?.calibration, cells, notes }
}
