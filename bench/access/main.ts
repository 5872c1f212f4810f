// What it costs to share records. `throughput` or `growth` runs one part, and `--quick` a small run.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { startEmbedded } from '../../dist/db/embedded/server.js'
import { growTheTeam } from './growth.ts'
import type { Host } from './service.ts'
import { compareWithOwn } from './throughput.ts'

const { values, positionals } = parseArgs({
  options: { quick: { type: 'boolean' } },
  allowPositionals: true,
})
const effort = values.quick
  ? { rowsEach: 60, warmUpRounds: 6, rounds: 9 }
  : { rowsEach: 250, warmUpRounds: 16, rounds: 51 }
const PARTS: Record<string, (host: Host) => Promise<boolean>> = {
  throughput: (host) => compareWithOwn(host, effort),
  growth: (host) => growTheTeam(host, values.quick ? 20_000 : 200_000),
}

const folder = mkdtempSync(join(tmpdir(), 'records-access-'))
const postgres = await startEmbedded(join(folder, 'data'))
try {
  for (const name of positionals.length ? positionals : Object.keys(PARTS)) {
    const part = PARTS[name]
    if (!part) throw new Error(`The parts are ${Object.keys(PARTS).join(' and ')}.`)
    if (!(await part({ folder, url: postgres.url }))) process.exitCode = 1
    console.log()
  }
} finally {
  await postgres.stop()
  rmSync(folder, { recursive: true })
}
