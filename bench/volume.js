// How import, export, search and paging grow with the data. It needs only the main install.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { startEmbedded } from '../dist/db/embedded/server.js'
import { measureFiles, reportFiles } from './volume/files.js'
import { measureReads, reportReads } from './volume/reads.js'

const { values, positionals } = parseArgs({
  options: { rows: { type: 'string', default: '100000' } },
  allowPositionals: true,
})
const rows = Number(values.rows)
const parts = positionals.length ? positionals : ['files', 'reads']

const directory = mkdtempSync(join(tmpdir(), 'records-volume-'))
const postgres = await startEmbedded(join(directory, 'data'))
try {
  const place = { server: postgres.url, directory }
  if (parts.includes('files')) console.log(reportFiles(await measureFiles(place, rows)), '\n')
  if (parts.includes('reads')) console.log(reportReads(await measureReads(place, 2 * rows)))
} finally {
  await postgres.stop()
  rmSync(directory, { recursive: true })
}
