import { table, whole } from '../report/markdown.js'
import { filesOf, importAll } from './bookmarks.js'
import { secondsOf, withService } from './service.js'

export async function measureFiles(place, rows) {
  const results = []
  for (const format of ['ndjson', 'csv']) {
    for (const total of [rows, 10 * rows]) {
      const files = filesOf(format, total)
      const result = await withService(place, 'plain owner', async ({ send, peakMb }) => ({
        importing: await secondsOf(() => importAll(send, files, total)),
        exporting: await secondsOf(() => exportAll(send, format, total)),
        peakMb: peakMb(),
      }))
      results.push({ format, total, requests: files.length, ...result })
    }
  }
  return results
}

async function exportAll(send, format, total) {
  let lines = format === 'csv' ? -1 : 0
  for await (const bytes of (await send(`/export?format=${format}`)).body) {
    for (let at = bytes.indexOf(10); at >= 0; at = bytes.indexOf(10, at + 1)) lines++
  }
  if (lines !== total) throw new Error(`Exported ${lines} of ${total}.`)
}

export function reportFiles(results) {
  const rows = results.map(({ format, total, requests, importing, exporting, peakMb }) => [
    format,
    whole(total),
    requests,
    importing.toFixed(1),
    exporting.toFixed(1),
    whole(peakMb),
  ])
  return table(['Format', 'Bookmarks', 'Requests', 'Import s', 'Export s', 'Peak MB'], rows)
}
