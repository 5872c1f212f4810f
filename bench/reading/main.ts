// 50 parents with 10 children each, beside Platformatic DB, as each parent gains other children.
// `--quick` makes a small run.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { startEmbedded } from '../../dist/db/embedded/server.js'
import { median } from '../access/service.ts'
import { type Turn, drive, newReader, verify } from './screens.ts'
import { type Server, startOurs, startPlatformatic } from './servers.ts'

const { quick } = parseArgs({ options: { quick: { type: 'boolean' } } }).values
const { rounds, seconds } = quick ? { rounds: 3, seconds: 1 } : { rounds: 7, seconds: 1.5 }
const CASES = [
  { others: 0, readers: 20 },
  { others: 10, readers: 1 },
  { others: quick ? 500 : 5000, readers: 1 },
]
/** With many other children, the least share of the rate with few that counts as no growth. */
const LEVEL = 0.85

interface Cell {
  readonly server: Server
  readonly way: string
  readonly others: number
  readonly screens: string[][]
  readonly turns: Turn[]
}

await using stack = new AsyncDisposableStack()
const folder = stack.adopt(mkdtempSync(join(tmpdir(), 'records-reading-')), (path) =>
  rmSync(path, { recursive: true }),
)
const { url } = stack.adopt(await startEmbedded(join(folder, 'data')), (server) => server.stop())
const ours = await startOurs(stack, { folder, url })
const peer = await startPlatformatic(stack, { folder, url })
const cells = [...(await prepare(ours)), ...(await prepare(peer))]

// The first round only warms up. The order turns about, so that a drift favours none.
for (let round = 0; round <= rounds; round++) {
  for (const { server, screens, turns } of round % 2 ? cells : cells.toReversed()) {
    const turn = await drive(server, screens, seconds)
    if (round) turns.push(turn)
  }
}

console.log('| Way | Other children | Screens a second | Node µs | PostgreSQL µs |')
console.log('| --- | --: | --: | --: | --: |')
for (const cell of cells.toSorted((a, b) => a.others - b.others)) {
  const figures = (['rate', 'nodeUs', 'postgresUs'] as const).map((key) => of(cell, key).toFixed())
  console.log(`| ${[cell.way, cell.others, ...figures].join(' | ')} |`)
}
const best = (server: Server, index: number): number =>
  Math.max(
    ...cells
      .filter((cell) => cell.server === server && cell.others === CASES[index]?.others)
      .map((cell) => of(cell, 'rate')),
  )
console.log()
judge("Of the peer's best way", best(ours, 0) / best(peer, 0), 1)
judge('With many other children, of the rate with few', best(ours, 2) / best(ours, 1), LEVEL)

async function prepare(server: Server): Promise<Cell[]> {
  const made: Cell[] = []
  for (const { others, readers } of CASES) {
    const everyone = []
    while (everyone.length < readers) everyone.push(await newReader(server, others))
    for (const { name, takesAll, requests } of server.ways) {
      const screens = everyone.map(({ who, parents }) => requests(who, parents))
      if (!takesAll || !others) made.push({ server, way: name, others, screens, turns: [] })
    }
  }
  await server.database.query('vacuum analyze')
  for (const { screens, others } of made) await verify(server, screens[0] ?? [], others)
  return made
}

function of({ turns }: Cell, key: keyof Turn): number {
  return median(turns.map((turn) => turn[key]))
}

function judge(what: string, ratio: number, aim: number): void {
  console.log(
    `${what}: ${ratio.toFixed(2)}×. The aim of ${aim}× is ${ratio >= aim ? 'met' : 'missed'}.`,
  )
  if (!(ratio >= aim)) process.exitCode = 1
}
