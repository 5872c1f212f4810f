// Grows what a caller can make large to ten times its size, under a heap of 256 MB.
import { randomUUID } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { startEmbedded } from '../../dist/db/embedded/server.js'
import { Caller } from './caller.ts'
import { crowds } from './cases/crowds.ts'
import { files } from './cases/files.ts'
import { reads } from './cases/reads.ts'
import { values } from './cases/values.ts'
import { writes } from './cases/writes.ts'
import { generateMigrations, startInstance } from './instance.ts'
import { measure } from './measure.ts'
import { HEADER, failedRow, rowOf } from './report.ts'

const { values: options, positionals: words } = parseArgs({
  options: { refusals: { type: 'boolean' } },
  allowPositionals: true,
})
const cases = [...values, ...crowds, ...writes, ...reads, ...files].filter(
  ({ name }) => !words.length || words.some((word) => name.includes(word)),
)

const cwd = mkdtempSync(join(tmpdir(), 'records-growth-'))
const postgres = await startEmbedded(join(cwd, 'data'))
try {
  const token = randomUUID()
  const quiet = { PORT: '0', LOG_LEVEL: 'error', RATE_LIMIT: '0' }
  const place = { cwd, env: { ...quiet, DATABASE_URL: postgres.url, ADMIN_TOKEN: token } }
  await generateMigrations(place)
  await using spare = await startInstance(place)
  const admin = new Caller(spare.address, { id: '', token })

  console.log(HEADER)
  for (const subject of cases) {
    await using instance = await startInstance(place)
    const row = await measure(subject, instance, admin).then(
      (sizes) => {
        const details = new Set(
          sizes.flatMap(({ outcomes }) => outcomes.flatMap(({ detail }) => detail ?? [])),
        )
        if (options.refusals) for (const detail of details) console.error(detail.slice(0, 200))
        return rowOf(subject, sizes)
      },
      (error: unknown) => failedRow(subject, error),
    )
    console.log(row.text)
    if (!row.met) process.exitCode = 1
  }
} finally {
  await postgres.stop()
  rmSync(cwd, { recursive: true })
}
