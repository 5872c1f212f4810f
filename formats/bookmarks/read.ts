// Links come in every format: as a browser's HTML or JSON tree, and as a service's CSV or JSON list.
// The plain readers know none of these, and are wrapped here.
import type { FileFormat } from '../../src/files/formats.ts'
import { readCsv } from '../csv/read.ts'
import type { Reader } from '../entry.ts'
import { readLines } from '../json/lines.ts'
import { readJson } from '../json/read.ts'
import { refusingStrangers } from '../json/strangers.ts'
import { withPinboard } from './pinboard.ts'
import { readHtml } from './read-html.ts'
import { serviceColumns } from './services.ts'
import { looksLikeTree, readTree } from './trees.ts'

const readList = refusingStrangers(withPinboard(readJson))

/** For a resource whose records are links. */
export const BOOKMARK_READERS: Record<FileFormat, Reader> = {
  html: readHtml,
  csv: (reading) => readCsv(reading, (header) => serviceColumns(reading.model, header)),
  ndjson: refusingStrangers(withPinboard(readLines)),
  json: (reading) =>
    (looksLikeTree(reading.model, reading.file.head) ? readTree : readList)(reading),
}
