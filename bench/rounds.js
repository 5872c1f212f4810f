import { writeFile } from 'node:fs/promises'
import { tidy } from './contenders.js'
import { whole } from './report/markdown.js'

/** Warms each contender up, then has them take turns. One failure voids all of its rounds. */
export async function runRounds(scenario, contenders, { workloads, rounds, seconds, warmup }) {
  const cells = new Map(
    contenders.map((contender) => {
      const { server, workload } = contender
      return [contender, { server, workload, rounds: [] }]
    }),
  )
  // Per process, so that one with a single workload is as warm as one with five.
  const warmUpSeconds = ({ instance }) =>
    warmup / contenders.filter((other) => other.instance === instance).length
  for (let round = warmup ? 0 : 1; round <= rounds; round++) {
    for (const workload of workloads) {
      const rivals = contenders.filter((contender) => contender.workload === workload)
      for (const contender of rotated(rivals, round)) {
        const cell = cells.get(contender)
        // pgbench has no compiler to warm up.
        if (cell.failure || (!round && !contender.instance)) continue
        const label = `${scenario}, ${round ? `round ${round}` : 'warm-up'}, ${workload}, ${cell.server}`
        try {
          const figures = await contender.run(round ? seconds : warmUpSeconds(contender), round)
          if (round) cell.rounds.push(figures)
          console.error(`${label}: ${whole(figures.rate)}/s`)
        } catch (error) {
          cell.failure = error.message
          console.error(`${label}: void. ${error.message}`)
        }
        await tidy(contender)
      }
    }
  }
  return [...cells.values()]
}

/** So that no server always follows the same one's clean-up, or always goes first. */
function rotated(items, by) {
  return items.map((_, at) => items[(at + by) % items.length])
}

/** A further run under the profiler, which slows a server too much to be in a timed one. */
export async function profile(contender, file, { seconds, rounds }) {
  await contender.instance.ask('start')
  await contender.run(seconds, rounds + 1)
  const { profile } = await contender.instance.ask('stop')
  await writeFile(file, JSON.stringify(profile))
  await tidy(contender)
}
